"""Scoring results against reference labels."""
