"""A microwave bench: measure over VISA, de-embed, and compare with numerical models."""

__all__ = ["__version__"]

__version__ = "0.1.0"
