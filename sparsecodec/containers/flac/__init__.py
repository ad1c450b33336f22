"""FLAC (RFC 9639), read and written here so that a file can come back byte for byte.

A frame is its samples plus an encoder's **choices**: block size, stereo mode, predictors and Rice parameters.
`frame_reader` takes a frame apart into those two, and `frame_writer` puts them together again. For a
conversion, `chooser` makes new choices for the same writer.
"""
