"""The cavity model: a patch as a resonator with electric walls above and below and a magnetic wall round it."""

from mwbench.models.cavity.solver import fields, refusal, sweep

__all__ = ["fields", "refusal", "sweep"]
