"""The wire formats of sensor boards: bytes to frames, and signals to bytes."""
