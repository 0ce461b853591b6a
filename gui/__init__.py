"""The window. It shows and asks; the bench computes."""
