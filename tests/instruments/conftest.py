import copy
import socket
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import pytest

from mwbench.core.networks import make_network
from mwbench.instruments import FAMILIES, open_analyzer
from mwbench.instruments.simulated import Faults, SimulatedBench, Simulator, start_simulator


def _device(frequencies):
    """Asymmetric and non-reciprocal, with a delay of its own in each parameter."""
    sizes = np.array([[0.3, 0.05j], [0.8, -0.2 + 0.1j]])
    delays = np.array([[0.1, 0.25], [0.4, 0.55]]) * 1e-9
    return make_network(frequencies, sizes * np.exp(-2j * np.pi * frequencies[:, None, None] * delays))


@pytest.fixture
def device():
    return _device


@pytest.fixture(params=FAMILIES)
def family(request):
    return request.param


@dataclass
class Rig:
    family: str
    bench: SimulatedBench
    faults: Faults
    simulator: Simulator
    stack: ExitStack

    @property
    def instrument(self):
        return self.simulator.instrument

    def open(self, **options):
        return self.stack.enter_context(open_analyzer(self.simulator.resource, self.family, **options))

    def wire(self):
        """A bare socket to the simulator."""
        connection = socket.create_connection(("127.0.0.1", self.simulator.port), timeout=30)
        return Wire(self.stack.enter_context(connection), self.stack.enter_context(connection.makefile("rb")))

    def settings(self):
        """Everything plain that the simulated instrument holds."""
        passing = {"busy_until", "ready_at", "event_status", "over_hislip", "status", "fault", "commands"}
        with self.instrument.lock:
            channel = self.instrument.channel
            held = {**vars(self.instrument), **vars(channel), "frequencies": channel.frequencies.tolist()}
            held["traces"] = repr([held.get("traces"), held.get("selected")])
            return {
                name: copy.copy(value)
                for name, value in held.items()
                if not (name.startswith("_") or name in passing)
                and isinstance(value, int | float | str | list | dict | bytearray)
            }


@dataclass
class Wire:
    connection: socket.socket
    stream: object

    def send(self, message):
        self.connection.sendall(message if isinstance(message, bytes) else message.encode() + b"\n")

    def ask(self, message):
        self.send(message)
        return self.stream.readline().decode().removesuffix("\n")

    def read(self, count):
        return self.stream.read(count)

    def block(self, message):
        self.send(message)
        assert self.read(1) == b"#"
        payload = self.read(int(self.read(int(self.read(1)))))
        assert self.read(1) == b"\n"
        return payload


@pytest.fixture
def rig():
    """Starts a simulator that measures `device`. `instrument` is a class to serve instead."""
    with ExitStack() as stack:

        def start(family, *, time_scale=0.0, faults=None, instrument=None, **bench_options):
            bench = SimulatedBench(**bench_options)
            bench.connect(_device)
            faults = faults or Faults()
            if instrument is None:
                simulator = start_simulator(family, bench, time_scale=time_scale, faults=faults)
            else:
                simulator = Simulator(instrument(bench, faults, time_scale))
            return Rig(family, bench, faults, stack.enter_context(simulator), stack)

        yield start
