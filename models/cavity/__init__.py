"""The cavity model: a patch as a resonator with electric walls above and below, and magnetic sides."""

from mwbench.models.cavity.solver import fields, refusal, sweep

__all__ = ["fields", "refusal", "sweep"]
