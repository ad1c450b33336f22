"""The compiled machinery that the filters share."""
