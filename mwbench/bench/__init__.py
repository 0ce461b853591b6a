"""Workflows that join instruments, calibration and models."""
