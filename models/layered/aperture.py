"""A tangential electric field impressed on the ground, as a voltage at the foot of the TE and TM lines.

Results are indexed [line, k], TE first, like `Stack.impedances`, and are valid for the same k.
"""

import numpy as np
from scipy.constants import epsilon_0, mu_0

from mwbench.core.arrays import ComplexArray
from mwbench.models.layered.stack import Stack


def transfer_and_admittance(stack: Stack, k: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Per volt on the ground: the voltage on top of the substrate, and the current that is drawn."""
    above = _admittances(stack, np.sqrt(k**2 - stack.k0**2 + 0j), 1)
    voltage, current, scale = _down_to_ground(stack, k, np.ones_like(above), above)
    return scale / voltage, current / voltage


def equivalent_sheet(stack: Stack, k: ComplexArray) -> ComplexArray:
    """Per volt on the ground: the sheet current on top that makes the same field above (Norton's theorem)."""
    short = np.zeros((2, len(k)), dtype=complex)
    voltage, _, scale = _down_to_ground(stack, k, short, short + 1)
    return -scale / voltage


def _down_to_ground(
    stack: Stack, k: ComplexArray, voltage: ComplexArray, current: ComplexArray
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """The source's voltage and current from those on top, both times a scale that keeps them finite."""
    scale = np.ones_like(k)
    for permittivity, thickness in ((stack.permittivity, stack.thickness), (1, stack.air_gap)):
        g = np.sqrt(k**2 - permittivity * stack.k0**2 + 0j)
        line, change = _admittances(stack, g, permittivity), np.expm1(-2 * g * thickness)
        cosh, sinh = 1 + change / 2, -change / 2
        voltage, current = cosh * voltage + sinh * current / line, cosh * current + sinh * voltage * line
        scale = scale * np.exp(-g * thickness)
    return voltage + stack.surface_impedance * current, current, scale


def _admittances(stack: Stack, g: ComplexArray, permittivity: complex) -> ComplexArray:
    return np.array([g / (1j * stack.omega * mu_0), 1j * stack.omega * epsilon_0 * permittivity / g])
