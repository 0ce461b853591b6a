"""VISA drivers and wire-level simulators."""
