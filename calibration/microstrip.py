"""The cross-section of a microstrip kit, for its impedance and for the permittivity behind its gamma.

scikit-rf's `MLine`: Hammerstad and Jensen's static line with Kirschning and Jansen's dispersion, meant
for 0.1 <= width / thickness <= 10, eps_r <= 18 and a thickness under 0.1 free-space wavelengths.
"""

import warnings
from typing import NamedTuple

import numpy as np
import skrf
from pydantic import Field
from scipy.constants import speed_of_light
from skrf.media import MLine

from mwbench.core.arrays import FloatArray
from mwbench.core.settings import NonNegativeLength, Number, PositiveLength, Settings

_VERY_THIN = 1e-9  # m: MLine gives no conductor loss for a strip of no thickness


class LineModel(NamedTuple):
    eps_eff: FloatArray
    impedance: FloatArray
    conductor_loss: FloatArray  # Np/m


class Microstrip(Settings):
    width: PositiveLength
    thickness: PositiveLength  # of the substrate
    eps_r: Number = Field(gt=1)
    metal_thickness: NonNegativeLength = 0.0
    conductivity: Number | None = Field(default=None, gt=0)  # S/m, smooth metal; None is perfect

    def model(self, frequencies: FloatArray, eps_r: FloatArray | None = None) -> LineModel:
        """The line on its own substrate, or on one with this permittivity at each frequency."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # thin metal, and the skin depth at DC
            medium = MLine(
                skrf.Frequency.from_f(frequencies, unit="Hz"),
                w=self.width,
                h=self.thickness,
                t=self.metal_thickness or (_VERY_THIN if self.conductivity else None),
                ep_r=self.eps_r if eps_r is None else eps_r,
                diel="frequencyinvariant",
                rho=1 / (self.conductivity or np.inf),
                rough=0,
            )
        loss = medium.alpha_conductor if self.conductivity else 0 * frequencies
        return LineModel(medium.ep_reff_f.real, medium.z0_characteristic.real, loss)

    def validity_warnings(self, top_frequency: float) -> tuple[str, ...]:
        faults = {
            "a width outside 0.1 to 10 substrate thicknesses": not 0.1 <= self.width / self.thickness <= 10,
            "eps_r above 18": self.eps_r > 18,
            "a substrate over 0.1 wavelengths thick": self.thickness * top_frequency > 0.1 * speed_of_light,
        }
        return tuple(f"The microstrip model is not meant for {fault}." for fault in faults if faults[fault])
