"""The driver's state, and the alerts that follow from it."""
