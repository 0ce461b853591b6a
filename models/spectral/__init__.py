"""The spectral-domain method of moments for line-fed patches with right-angled outlines.

After Wu, Alexopoulos and Fordham, "Feeding structure contribution to radiation by patch antennas with
rectangular boundaries", IEEE Trans. Antennas Propagat., 1992. `system` states the equations.
Reach it through `mwbench.models.solve` and `solve_fields`.
"""

from mwbench.models.spectral.currents import fields
from mwbench.models.spectral.response import sweep
from mwbench.models.spectral.validity import refusal

__all__ = ["fields", "refusal", "sweep"]
