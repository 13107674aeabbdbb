"""Checks of the car's sensors against physics and one another, ahead of the context stage."""
