"""The drive's journal: everything that people entered, in one file beside the bags."""
