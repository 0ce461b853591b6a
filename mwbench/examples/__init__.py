"""Examples to copy with `mwbench init`, one folder each."""
