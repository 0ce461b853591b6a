"""A run as one self-contained HTML file."""

from mwbench.bench.report.writing import write_report

__all__ = ["write_report"]
