"""Sources that FFmpeg or WavPack decodes, and what they share with FLAC."""
