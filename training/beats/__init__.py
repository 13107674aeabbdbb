"""Trains the `neural` beat detector. See docs/methods/beat-detector.md."""
