"""Trains the `neural` beat detector. See docs/beat-detector.md."""
