"""A live status line for the terminal."""
