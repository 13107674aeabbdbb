"""Fitting the shipped drowsiness model."""
