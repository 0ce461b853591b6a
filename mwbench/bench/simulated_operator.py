"""The pair of hands at a simulated bench. They reach the simulator by a side channel, never by the driver."""

from pathlib import Path
from threading import Event

import numpy as np
from scipy.constants import speed_of_light

from mwbench.bench.config import Bench
from mwbench.bench.traces import renormalised
from mwbench.calibration import Kit, Standard
from mwbench.calibration.definitions import SYSTEM_IMPEDANCE
from mwbench.calibration.grids import describe_grid
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.core.files import read_network
from mwbench.core.networks import make_network
from mwbench.core.progress import Progress
from mwbench.instruments.simulated import SimulatedBench
from mwbench.models import LineFeed, solve
from mwbench.models.microstrip import microstrip_line

_PLAIN_LINE_LOSS_TANGENT = 0.002  # of lines that the bench file describes only by their eps_eff


class SimulatedOperator:
    """Connects standards cut from the simulated board, and then the board's antenna."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._board = bench.simulated_board()
        simulation = bench.simulation
        self.table = SimulatedBench(
            seed=simulation.seed, noise=simulation.noise, repeatability=simulation.repeatability
        )

    def connect_standard(self, kit: Kit, standard: Standard) -> None:
        self.table.connect(lambda frequencies: standard.model(frequencies, self._gamma(kit, frequencies)))

    def connect_device(
        self,
        kit: Kit | None,
        frequencies: FloatArray,
        progress: Progress | None,
        cancel: Event | None,
        *,
        turned: bool,
    ) -> None:
        """Put the device at the kit's reference planes."""
        s = self._response(kit, frequencies, progress, cancel)
        if turned:
            s = s[:, ::-1, ::-1]
        if kit is not None:
            # Matched lines of lengths l_i multiply S_ij by exp(-gamma (l_i + l_j)).
            lengths = kit.device_offsets()[: s.shape[1]]
            delay = np.exp(-np.outer(self._gamma(kit, frequencies), lengths))
            s = s * delay[:, :, None] * delay[:, None, :]
        self.table.connect(make_network(frequencies, s), port=1 if kit is None else kit.port)

    def _response(
        self, kit: Kit | None, frequencies: FloatArray, progress: Progress | None, cancel: Event | None
    ) -> ComplexArray:
        bench = self._bench
        if bench.simulation.dut is not None:
            return _read_at(bench.simulation.dut, frequencies)
        if self._board is None:
            raise InputError("the simulated bench has nothing to measure: give a device or simulation.dut")
        solver, accuracy = bench.solvers()[0], bench.model.accuracy
        result = solve(self._board, frequencies, solver, accuracy=accuracy, progress=progress, cancel=cancel)
        s11 = result.s11
        if kit is None or kit.method != "trl":  # Known standards define an impedance; TRL takes the line's.
            s11 = renormalised(s11, result.z0, SYSTEM_IMPEDANCE if kit is None else kit.system_impedance)
        return s11[:, None, None]

    def _gamma(self, kit: Kit, frequencies: FloatArray) -> ComplexArray:
        board = self._board
        if board is not None and isinstance(board.feed, LineFeed):
            return microstrip_line(board.substrate, board.feed.width, frequencies).gamma
        permittivity = (kit.eps_eff or 1.0) * (1 - 1j * _PLAIN_LINE_LOSS_TANGENT)
        return np.asarray(2j * np.pi * frequencies * np.sqrt(permittivity) / speed_of_light, dtype=complex)


def _read_at(path: Path, frequencies: FloatArray) -> ComplexArray:
    network = read_network(path)
    if frequencies[0] < network.f[0] * (1 - 1e-9) or frequencies[-1] > network.f[-1] * (1 + 1e-9):
        raise InputError(
            f"simulation.dut: {path} has {describe_grid(network.f)}, which does not cover the sweep"
        )
    s: ComplexArray = np.apply_along_axis(
        lambda values: np.interp(frequencies, network.f, values), 0, network.s
    )
    return s
