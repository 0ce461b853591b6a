"""Instruments that speak their wire protocols on loopback."""
