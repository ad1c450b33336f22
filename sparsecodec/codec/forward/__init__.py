"""Forward-adaptive prediction (`light`): the encoder stores the taps, and the decoder only filters."""
