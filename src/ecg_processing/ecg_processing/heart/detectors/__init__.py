"""The R-peak detectors."""
