"""Simulated network analyzers, a file for each family."""
