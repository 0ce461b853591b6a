"""The simulated five-line kit that the calibration benchmarks share."""

import numpy as np
import skrf
from scipy.constants import speed_of_light
from skrf.calibration.calibration import terminate

from mwbench.calibration import Kit, SwitchTerms
from mwbench.core.networks import make_network, set_labels

LENGTHS = (0.0, 2.5e-3, 10e-3, 15e-3, 50e-3)
EPS_EFF = 3.5
NOISE = 1e-4
KIT = Kit(eps_eff=EPS_EFF, lines=[{"length": length} for length in LENGTHS[1:]], reflect={"kind": "short"})


class SyntheticBench:
    def __init__(self, points: int) -> None:
        self.frequencies = np.linspace(0.5e9, 20e9, points)
        self.random = np.random.default_rng(0)
        self.left = self.two_port((0.1, 0.1), (0.8, 0.4), (0.9, 0.3), (0.2, 0.2))
        self.right = self.two_port((0.15, 0.3), (0.7, 0.5), (0.8, 0.6), (0.1, 0.1))
        self.device = self.two_port((0.3, 0.05), (0.1, 0.1), (2, 0.2), (0.5, 0.08))
        terms = self.two_port((0.2, 0.6), (0, 0), (0, 0), (0.15, 0.9))
        self.switch_terms = SwitchTerms(forward=terms.s11, reverse=terms.s22)
        gamma = (0.005 + 1j) * 2 * np.pi * self.frequencies * np.sqrt(EPS_EFF) / speed_of_light
        self.sweeps = {
            each.name: self.measure(each.model(self.frequencies, gamma)) for each in KIT.standards()
        }

    def two_port(self, *entries: tuple[float, float]) -> skrf.Network:
        """From the size and the delay in ns of S11, S12, S21 and S22."""
        s = [size * np.exp(-2e-9j * np.pi * self.frequencies * delay) for size, delay in entries]
        return make_network(self.frequencies, np.transpose(s).reshape(-1, 2, 2))

    def measure(self, network: skrf.Network) -> skrf.Network:
        raw = terminate(self.left**network**self.right, self.switch_terms.forward, self.switch_terms.reverse)
        raw.s = raw.s + NOISE / np.sqrt(2) * self.random.normal(size=(*raw.s.shape, 2)).view(complex)[..., 0]
        return set_labels(raw, simulated=True)
