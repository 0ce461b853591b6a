"""Calibration and de-embedding."""
