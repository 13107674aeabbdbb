"""From eye opening to blinks, PERCLOS and long closures."""
