"""The emissivity solver against finite elements, the conservation of power and a closed form."""

import math

from mwbench.models.emissivity import Coating, Target


def paper_target(thickness: float = 1.5e-3) -> Target:
    """The cones of Jin, Bai and Miao, with so much CR112."""
    coating = Coating(thickness=thickness, material="CR112") if thickness else None
    return Target(shape="cone", period=17.5e-3, height=85e-3, apex_angle=math.radians(17.5), coating=coating)
