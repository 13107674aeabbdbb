"""Bags, the readers of every kind of run, and the recorder node."""
