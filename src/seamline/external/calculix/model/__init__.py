"""What a deck means for the coupling."""
