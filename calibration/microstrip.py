"""The cross-section of a microstrip kit, for its impedance and for the permittivity behind its gamma.

scikit-rf's `MLine`: Hammerstad and Jensen's static line with Kirschning and Jansen's dispersion, meant
for 0.1 <= width / thickness <= 10, eps_r <= 18 and a thickness under 0.1 free-space wavelengths.
"""

import warnings

import numpy as np
import skrf
from pydantic import Field
from skrf.media import MLine

from mwbench.core.arrays import FloatArray
from mwbench.core.settings import NonNegativeLength, Number, PositiveLength, Settings


class Microstrip(Settings):
    width: PositiveLength
    thickness: PositiveLength  # of the substrate
    eps_r: Number = Field(gt=1)
    metal_thickness: NonNegativeLength = 0.0
    conductivity: Number | None = Field(default=None, gt=0)  # S/m; None is perfect

    def eps_eff(self, frequencies: FloatArray) -> FloatArray:
        return np.asarray(self._medium(frequencies).ep_reff_f.real)

    def impedance(self, frequencies: FloatArray) -> FloatArray:
        return np.asarray(self._medium(frequencies).z0_characteristic.real)

    def _medium(self, frequencies: FloatArray) -> MLine:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern its loss model, which is not used.
            return MLine(
                skrf.Frequency.from_f(frequencies, unit="Hz"),
                w=self.width,
                h=self.thickness,
                t=self.metal_thickness or None,
                ep_r=self.eps_r,
                tand=0,
                diel="frequencyinvariant",
            )
