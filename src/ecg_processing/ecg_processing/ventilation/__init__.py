"""Breaths, and what is measured from them."""
