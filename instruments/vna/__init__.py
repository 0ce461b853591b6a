"""Vector network analyzers: what all share, and a driver for each family."""
