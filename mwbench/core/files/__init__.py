"""The one reader and writer of S-parameter files and of tables with named columns."""

from mwbench.core.files.network import read_network
from mwbench.core.files.parameters import missing_parameters
from mwbench.core.files.tables import Column, read_table, write_table
from mwbench.core.files.touchstone_writer import touchstone_text, write_touchstone

__all__ = [
    "Column",
    "missing_parameters",
    "read_network",
    "read_table",
    "touchstone_text",
    "write_table",
    "write_touchstone",
]
