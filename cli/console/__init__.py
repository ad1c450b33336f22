"""What the user sees: messages, progress and interrupts."""
