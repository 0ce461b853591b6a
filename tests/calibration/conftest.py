"""A synthetic bench, built with scikit-rf's network algebra so that it shares no code with the solvers."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
import skrf
from scipy.constants import speed_of_light
from skrf.calibration.calibration import terminate

from mwbench.calibration import Kit, SwitchTerms, calibrate
from mwbench.core.files import write_touchstone


@dataclass
class Rig:
    """Two unlike, non-reciprocal error boxes and a switch, round a lossy, dispersive line."""

    f: np.ndarray = field(default_factory=lambda: np.linspace(2e9, 12e9, 41))
    eps_eff: float = 3.5
    cutoff: float = 0.0
    loss: float = 0.004  # alpha over beta
    dispersion: float = 0.02  # of eps_eff at the top frequency
    mismatch: float = 1.0  # scales the reflections of the error boxes; 0 makes them ideal thrus
    switched: bool = True
    reciprocal: bool = False
    noise: float = 0.0
    seed: int = 1

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        eps = (
            self.eps_eff
            * (1 + self.dispersion * (self.f / self.f[-1]) ** 2)
            * (1 - (self.cutoff / self.f) ** 2)
        )
        self.gamma = (self.loss + 1j) * 2 * np.pi * self.f / speed_of_light * np.sqrt(eps)
        m, back = self.mismatch, 1 if self.reciprocal else 0.8 * self.turn(0.13)
        first, second = 0.9 * self.turn(0.31), 0.7 * self.turn(0.47)
        self.left = self.two_port(0.1 * m * self.turn(0.1), back * first, first, 0.25j * m * self.turn(0.21))
        self.right = self.two_port(
            -0.2 * m * self.turn(0.17), second / back, second, 0.15 * m * self.turn(0.4)
        )
        if not m:
            self.left = self.right = self.line(0)
        forward, reverse = self.switched * np.array([0.2 * self.turn(0.6), -0.15j * self.turn(0.9)])
        self.switch = SwitchTerms(forward=self.network(forward), reverse=self.network(reverse))
        self.device = self.two_port(0.3 * self.turn(0.05), 0.1j, 2 * self.turn(0.2), -0.5j * self.turn(0.08))
        self.antenna = self.network(0.7j * self.turn(0.3))

    def but(self, **changes):
        return replace(self, **changes)

    def turn(self, nanoseconds):
        return np.exp(-2j * np.pi * self.f * nanoseconds * 1e-9)

    def network(self, s, z0=50):
        return skrf.Network(frequency=skrf.Frequency.from_f(self.f, unit="Hz"), s=s, z0=z0)

    def two_port(self, *entries):
        return self.network(np.stack(np.broadcast_arrays(self.f, *entries)[1:], axis=-1).reshape(-1, 2, 2))

    def line(self, length):
        return self.two_port(0, np.exp(-self.gamma * length), np.exp(-self.gamma * length), 0)

    def scatter(self, size, shape):
        return size * (self.random.normal(size=shape) + 1j * self.random.normal(size=shape)) / np.sqrt(2)

    def measure(self, network, offsets=(0, 0), port=1):
        """The raw sweep of a network that has these lengths of line between it and the launches."""
        left, right = self.left ** self.line(offsets[0]), self.line(offsets[1]) ** self.right
        if network.nports == 1:
            raw = (left if port == 1 else right.flipped()) ** network
        else:
            raw = terminate(left**network**right, self.switch.forward, self.switch.reverse)
        raw.s = raw.s + self.scatter(self.noise, raw.s.shape)
        return raw

    def forward(self, network):
        raw = self.measure(network)
        raw.s[:, :, 1] = 0
        return raw

    def sweeps(self, kit):
        """The standards of a kit, as their models have them."""
        raw = {}
        for standard in kit.standards():
            model = standard.model(self.f, self.gamma)
            if standard.sweep == "one-port":
                raw[standard.name] = self.measure(model.subnetwork([standard.port - 1]), port=standard.port)
            else:
                raw[standard.name] = (self.forward if standard.sweep == "forward" else self.measure)(model)
        return raw

    def calibrate(self, kit, actual=None, **replaced):
        """Solve `kit` from sweeps of the `actual` one."""
        sweeps = self.sweeps(actual or kit) | replaced
        return calibrate(kit, sweeps, self.switch if kit.needs_switch_terms else None)

    def error(self, calibration, offsets=None):
        """At each point, the largest error in the corrected device."""
        raw = self.measure(self.device, offsets or calibration.kit.device_offsets())
        return np.abs(calibration.apply(raw).s - self.device.s).max(axis=(1, 2))


@pytest.fixture
def rig():
    return Rig()


@pytest.fixture
def trl():
    """Makes a TRL kit from lengths in mm."""

    def make(*lines, thru=0, kind="short", offset=0, eps_eff=3.5, **keys):
        return Kit(
            eps_eff=eps_eff,
            thru={"length": thru * 1e-3},
            lines=[{"length": length * 1e-3} for length in lines or [5.5]],
            reflect={"kind": kind, "offset": offset * 1e-3},
            **keys,
        )

    return make


@pytest.fixture
def coaxial():
    """Makes a kit with a far from ideal short, open and load."""

    def make(method, **keys):
        standards = {
            "short": {"delay": "31 ps", "loss_gohm_per_s": 2.4, "l": [2.1, -108, 2.2, -0.01]},
            "open": {"delay": "29 ps", "loss_gohm_per_s": 2.2, "c": [49, -310, 23, -0.16]},
            "load": {"resistance": "50.5 ohm", "l": [20]},
        }
        return Kit(method=method, **standards | keys)

    return make


@pytest.fixture
def kit_folder(tmp_path, monkeypatch, rig, trl):
    """The current folder, with kit.toml, its sweeps, dut.s2p and antenna.s1p."""
    monkeypatch.chdir(tmp_path)
    sweeps = rig.sweeps(trl()) | {"dut": rig.measure(rig.device), "antenna": rig.measure(rig.antenna)}
    for name, network in (sweeps | {"fwd": rig.switch.forward, "rev": rig.switch.reverse}).items():
        write_touchstone(network, f"{name}.s{network.nports}p")
    (tmp_path / "kit.toml").write_text(
        'eps_eff = 3.5\nplane = "thru-centre"\nthru = { file = "thru.s2p", length = "0 mm" }\n'
        'lines = [{ file = "line1.s2p", length = "5.5 mm" }]\n'
        'reflect = { file = "reflect.s2p", kind = "short", offset = "0 mm" }\n'
        'switch_terms = { forward = "fwd.s1p", reverse = "rev.s1p" }\n',
        encoding="utf-8",
    )
    return tmp_path
