"""The simulated board and car, on pseudo-terminals or written to files."""
