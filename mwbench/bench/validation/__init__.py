"""The validation page: each model against its papers, measurements and independent solvers."""

from mwbench.bench.validation.page import SECTIONS, write_validation

__all__ = ["SECTIONS", "write_validation"]
