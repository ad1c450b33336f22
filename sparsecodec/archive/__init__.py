"""An archive: a tree of .spc files and copies, with a catalogue in each folder that says what they are."""
