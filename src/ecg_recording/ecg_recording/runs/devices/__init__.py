"""A small reader for each format that announces itself. `formats.py` says which is called."""
