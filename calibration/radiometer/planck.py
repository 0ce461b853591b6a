"""Planck's law in temperature units.

A blackbody at temperature T delivers k J(T) watts per hertz into one mode at frequency f:

    J(T) = x / (exp(x / T) - 1),        x = h f / k.

A receiver is linear in the noise temperature J, not in T. The brightness temperature of a scene is the T
of the blackbody that has its J. All temperatures are in kelvin.
"""

import numpy as np
from scipy import constants

from mwbench.calibration.radiometer.estimate import Values

COSMIC_BACKGROUND = 2.725  # K


def noise_temperature(brightness: Values, frequency: Values) -> Values:
    """J(T). Values of zero and below, which only noise can give, pass unchanged."""
    quantum = constants.h * frequency / constants.k
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(brightness > 0, quantum / np.expm1(np.divide(quantum, brightness)), brightness)[()]


def brightness_temperature(noise: Values, frequency: Values) -> Values:
    """The inverse of `noise_temperature`."""
    quantum = constants.h * frequency / constants.k
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(noise > 0, quantum / np.log1p(np.divide(quantum, noise)), noise)[()]
