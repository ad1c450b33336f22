"""What only the encoder does: it makes the choices that a payload writes down."""
