"""The window's page for blackbody targets."""
