"""What lies between a simulated analyzer's receivers and the device under test.

On each port, from the receivers inwards: an error box, a coax-to-microstrip launch, and the small
difference that each new connection makes. With M the cascade of both sides and the device, and G the
reflection of the idle port (its switch term), the raw ratios with port 1 driving are

    b2/a1 = M21 / (1 - M22 G),    b1/a1 = M11 + M12 G b2/a1,

and likewise with port 2 driving. The terms are invented: smooth, bounded at any frequency, and of the
size usual in a microwave analyzer.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple, TypeAlias

import numpy as np
import skrf

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.instruments.vna.driver import FORWARD_TERM, REVERSE_TERM

Device: TypeAlias = skrf.Network | Callable[[FloatArray], skrf.Network]

NOISE_FLOOR = -120.0  # dBm in 1 Hz
_REPEATABILITY = 1.5e-3  # rms reflection of a connection, at high frequency
_CORNER = 20e9  # Hz: discontinuities grow with frequency up to about here


class _TwoPort(NamedTuple):
    s11: ComplexArray
    s12: ComplexArray
    s21: ComplexArray
    s22: ComplexArray

    def then(self, other: "_TwoPort") -> "_TwoPort":
        """The cascade, in S-parameters so that it holds for a device that transmits nothing."""
        bounces = 1 / (1 - self.s22 * other.s11)
        return _TwoPort(
            self.s11 + self.s12 * other.s11 * self.s21 * bounces,
            self.s12 * other.s12 * bounces,
            self.s21 * other.s21 * bounces,
            other.s22 + other.s21 * self.s22 * other.s12 * bounces,
        )

    def turned(self) -> "_TwoPort":
        return _TwoPort(*reversed(self))


@dataclass(frozen=True)
class _Connection:
    device: Device | None
    port: int
    errors: ComplexArray  # for each port: the reflection, and the phase in radians


@dataclass(frozen=True)
class _Port:
    """The fixed parts of one side, at some frequencies."""

    error_box: _TwoPort
    launch: _TwoPort
    switch_term: ComplexArray


@dataclass(frozen=True)
class Response:
    """Noiseless ratios by parameter name, for one connection at some frequencies."""

    _ports: tuple[_Port, _Port]
    _between_connectors: _TwoPort

    @cached_property
    def raw(self) -> dict[str, ComplexArray]:
        first, second = self._ports
        m = first.error_box.then(self._between_connectors).then(second.error_box.turned())
        s21 = m.s21 / (1 - m.s22 * second.switch_term)
        s12 = m.s12 / (1 - m.s11 * first.switch_term)
        return {
            "S11": m.s11 + m.s12 * second.switch_term * s21,
            "S12": s12,
            "S21": s21,
            "S22": m.s22 + m.s21 * first.switch_term * s12,
            FORWARD_TERM: second.switch_term,
            REVERSE_TERM: first.switch_term,
        }

    @cached_property
    def corrected(self) -> dict[str, ComplexArray]:
        """As after a perfect calibration at the coaxial connectors."""
        return self.raw | {name.upper(): s for name, s in self._between_connectors._asdict().items()}


class SimulatedBench:
    """Cables, fixture and operator. Until something is connected, the two ports are joined.

    `seed` fixes the error terms, the connections and the noise. `ideal` takes all of them away.
    """

    def __init__(
        self,
        *,
        seed: int = 0,
        ideal: bool = False,
        noise: bool = True,
        repeatability: bool = True,
        launches: bool = True,
    ) -> None:
        terms, self._connection_random, self._noise_random = np.random.default_rng(seed).spawn(3)
        self._draws = terms.random((2, 6, 3))  # by port and term: size, delay and phase
        self._is_ideal = ideal
        self._has_noise = noise and not ideal
        self._has_launches = launches and not ideal
        self._repeatability = _REPEATABILITY if repeatability and not ideal else 0.0
        self._connection = _Connection(None, 1, np.zeros((2, 2), dtype=complex))
        self._last: tuple[FloatArray, _Connection, Response] | None = None

    def connect(self, dut: Device, *, port: int = 1) -> None:
        """Connect a two-port, or a one-port to `port`, at the inner ends of the launches.

        A function is called with the frequencies of every sweep. A network is interpolated linearly, and
        keeps its end values outside its range. Either way S is taken as it is, whatever its `z0`.
        """
        if port not in (1, 2):
            raise InputError(f"the port must be 1 or 2, not {port}")
        if isinstance(dut, skrf.Network):
            _check_ports(dut)
        errors = self._connection_random.standard_normal((2, 4)).view(complex) * self._repeatability
        self._connection = _Connection(dut, port, errors / math.sqrt(2))

    def response(self, frequencies: FloatArray) -> Response:
        connection, last = self._connection, self._last
        if last is not None and np.array_equal(last[0], frequencies):
            if last[1] is connection and not callable(connection.device):
                return last[2]
            ports = last[2]._ports
        else:
            ports = self._port(0, frequencies), self._port(1, frequencies)
        contacts = [_contact(errors, frequencies) for errors in connection.errors]
        parts = (
            ports[0].launch,
            contacts[0],
            _device(connection, frequencies),
            contacts[1],
            ports[1].launch.turned(),
        )
        response = Response(ports, reduce(_TwoPort.then, parts))
        self._last = frequencies, connection, response
        return response

    def noise(self, points: int, bandwidth: float, power: float) -> ComplexArray:
        """Receiver noise in a ratio, for a noise bandwidth in Hz and a source level in dBm."""
        if not self._has_noise:
            return np.zeros(points, dtype=complex)
        rms = math.sqrt(bandwidth * 10 ** ((NOISE_FLOOR - power) / 10))
        return (self._noise_random.standard_normal(2 * points) * (rms / math.sqrt(2))).view(complex)

    def _port(self, index: int, frequencies: FloatArray) -> _Port:
        if self._is_ideal:
            return _Port(_thru(frequencies), _thru(frequencies), np.zeros(len(frequencies), dtype=complex))

        def term(number: int, size: float, delay: float) -> ComplexArray:
            by_size, by_delay, turns = self._draws[index, number]
            phase = 2 * np.pi * (turns - frequencies * delay * (0.7 + 0.6 * by_delay))
            values: ComplexArray = size * (0.8 + 0.2 * by_size) * np.exp(1j * phase)
            return values

        cable = 1 / (1 + 0.1 * np.sqrt(frequencies / 10e9))
        box = _TwoPort(
            term(0, 0.06, 0.2e-9),
            term(1, 1, 0.3e-9) * cable,
            term(2, 1, 0.3e-9) * cable,
            term(3, 0.12, 0.4e-9),
        )
        launch = _launch(frequencies, self._draws[index, 5]) if self._has_launches else _thru(frequencies)
        return _Port(box, launch, term(4, 0.15, 0.5e-9))


def _launch(frequencies: FloatArray, draws: FloatArray) -> _TwoPort:
    """A shunt capacitance where the pin meets the strip, then some 10 mm of lossy line."""
    admittance = 0.5j * (0.8 + 0.4 * draws[0]) * np.tanh(frequencies / _CORNER)
    reflection, transmission = -admittance / (2 + admittance), 2 / (2 + admittance)
    loss = 1 / (1 + 0.02 * np.sqrt(frequencies / 10e9))
    line = loss * np.exp(-2j * np.pi * frequencies * 50e-12 * (0.95 + 0.1 * draws[1]))
    return _TwoPort(reflection, transmission * line, transmission * line, reflection * line**2)


def _contact(errors: ComplexArray, frequencies: FloatArray) -> _TwoPort:
    growth = 0.2 + 0.8 * np.tanh(frequencies / _CORNER)
    reflection = errors[0] * growth
    transmission = np.sqrt(1 - np.abs(reflection) ** 2) * np.exp(1j * errors[1].real * growth)
    return _TwoPort(
        reflection, transmission, transmission, -np.conj(reflection) * transmission / np.conj(transmission)
    )


def _thru(frequencies: FloatArray) -> _TwoPort:
    zero = np.zeros(len(frequencies), dtype=complex)
    return _TwoPort(zero, zero + 1, zero + 1, zero)


def _device(connection: _Connection, frequencies: FloatArray) -> _TwoPort:
    if connection.device is None:
        return _thru(frequencies)
    if isinstance(connection.device, skrf.Network):
        network = connection.device
    else:
        network = _check_ports(connection.device(np.unique(frequencies)))
    columns = [np.interp(frequencies, network.f, s) for s in network.s.reshape(len(network.f), -1).T]
    if network.nports == 2:
        return _TwoPort(*columns)
    zero = np.zeros_like(columns[0])  # The other port sees a matched load.
    return (
        _TwoPort(columns[0], zero, zero, zero)
        if connection.port == 1
        else _TwoPort(zero, zero, zero, columns[0])
    )


def _check_ports(network: skrf.Network) -> skrf.Network:
    if network.nports > 2:
        raise InputError(f"the simulated analyzers have two ports, and this device has {network.nports}")
    return network
