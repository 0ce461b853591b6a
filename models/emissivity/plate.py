"""A coated metal plate in closed form: a shorted transmission line.

    Gamma = (Z1 j tan(kz1 t) - Z0) / (Z1 j tan(kz1 t) + Z0),    kz_i = k0 sqrt(eps_i mu_i - sin^2 theta)

Z_i is the wave impedance of medium i: mu_i / kz_i for H (E normal to the plane of incidence) and
kz_i / eps_i for V. Exact for any thickness t and any angle theta below 90 degrees.
"""

import cmath
import math

from scipy.constants import c

from mwbench.models.emissivity.materials import Medium


def plate_reflection(
    medium: Medium, thickness: float, frequency: float, theta: float, polarization: str
) -> complex:
    """Reflection coefficient of the tangential electric field, at the coating's surface."""
    depth = 2 * math.pi * frequency / c * thickness
    normal = cmath.sqrt(medium.eps * medium.mu - math.sin(theta) ** 2)
    tangent_over_normal = cmath.tan(normal * depth) / normal if normal else depth
    if polarization == "H":
        load = 1j * medium.mu * tangent_over_normal * math.cos(theta)
    else:
        load = 1j * normal**2 / medium.eps * tangent_over_normal / math.cos(theta)
    return (load - 1) / (load + 1)
