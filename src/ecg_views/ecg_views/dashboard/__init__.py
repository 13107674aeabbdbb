"""The page for the passenger seat."""
