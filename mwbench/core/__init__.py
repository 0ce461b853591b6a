"""Units, errors, files and the other pieces that every layer shares."""
