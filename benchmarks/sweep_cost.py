"""The cost of a 1601-point two-port sweep: mwbench, QCoDeS, scikit-rf and a bare socket, on one simulator.

The simulated PNA runs in another process and sweeps in no time, so what is left is software and transfer.
"""

import contextlib
import io
import logging
import socket
import statistics
import subprocess
import sys
import time

import numpy as np
import psutil
from record import publish, table

from mwbench.instruments import Sweep, open_analyzer

SWEEP = Sweep(start=1e9, stop=20e9, points=1601)
PARAMETERS = ("S11", "S21", "S12", "S22")
ROUNDS = 7
SECONDS_PER_ROUND = 0.7
SET_UP = "*RST;:SENS:FREQ:STAR 1e9;STOP 20e9;:SENS:SWE:POIN 1601;:FORM REAL,64;:FORM:BORD SWAP"
FOUR_TRACES = "CALC:PAR:DEL:ALL" + "".join(f";:CALC:PAR:EXT '{name}','{name}'" for name in PARAMETERS)

# Each client is a context manager that gives a function: one sweep, returned as S of shape (1601, 2, 2).


@contextlib.contextmanager
def mwbench_client(resource):
    with open_analyzer(resource) as analyzer:
        analyzer.configure(SWEEP)
        yield lambda: analyzer.sweep_two_port().s


@contextlib.contextmanager
def socket_client(resource):
    """The least that gets the numbers: one message, one block, and no checks."""
    _, host, port, _ = resource.split("::")
    with socket.create_connection((host, int(port))) as connection, connection.makefile("rb") as stream:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.sendall(f"{SET_UP};:{FOUR_TRACES};:MMEM:STOR:TRAC:FORM:SNP RI\n".encode())

        def sweep():
            connection.sendall(b"SENS:SWE:MODE SING;*WAI;:CALC:DATA:SNP:PORTS? '1,2'\n")
            size = int(stream.read(int(stream.read(2)[1:])))
            runs = np.frombuffer(stream.read(size + 1)[:-1]).reshape(9, -1)
            return (runs[1::2] + 1j * runs[2::2]).reshape(2, 2, -1).T

        yield sweep


@contextlib.contextmanager
def qcodes_client(resource):
    """One trigger for all four traces, which is its quickest way."""
    from qcodes.instrument_drivers.Keysight import KeysightN5222B

    with contextlib.redirect_stdout(io.StringIO()):
        client = KeysightN5222B("pna", resource, visalib="@py")
    client.write(f"{SET_UP};:{FOUR_TRACES};:CALC:PAR:SEL 'S11';:FORM REAL,32;:FORM:BORD NORM")
    client.auto_sweep(False)
    traces = list(client.traces)

    def sweep():
        traces[0].run_sweep()
        return np.array([trace.polar() for trace in traces]).reshape(2, 2, -1).T

    yield sweep
    client.close()


@contextlib.contextmanager
def scikit_rf_client(resource):
    from skrf.vi.vna.keysight import PNA

    logging.getLogger("skrf").setLevel(logging.ERROR)  # It warns of each model that it does not list.
    client = PNA(resource)
    client.write(SET_UP)
    yield lambda: client.ch1.get_snp_network(ports=(1, 2)).s.transpose(0, 2, 1)  # It swaps S21 and S12.
    client._resource.close()


CLIENTS = {
    "bare socket": socket_client,
    "mwbench": mwbench_client,
    "QCoDeS": qcodes_client,
    "scikit-rf": scikit_rf_client,
}


def time_round(client, resource, simulator):
    """The data, the seconds that each sweep took, and the CPU seconds of the client and of the simulator."""

    def cpu():
        return np.array([time.process_time(), sum(simulator.cpu_times()[:2])])

    with client(resource) as sweep:
        data = [sweep() for _ in range(2)][-1]
        times, used, end = [], cpu(), time.perf_counter() + SECONDS_PER_ROUND
        while (started := time.perf_counter()) < end:
            sweep()
            times.append(time.perf_counter() - started)
        return data, times, cpu() - used


def main():
    command = [sys.executable, "-m", "mwbench", "simulate", "pna"]
    times, cpu = {name: [] for name in CLIENTS}, dict.fromkeys(CLIENTS, 0)
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as simulator:
        try:
            resource = simulator.stdout.readline().strip()
            for _ in range(ROUNDS):  # in turns, so that a busy moment hits all alike
                results = {name: time_round(client, resource, simulator) for name, client in CLIENTS.items()}
                for name, (data, round_times, used) in results.items():
                    assert np.abs(data - results["bare socket"][0]).max() < 0.01, f"{name} read other numbers"
                    times[name] += round_times
                    cpu[name] = cpu[name] + used
        finally:
            simulator.terminate()
    medians = {name: statistics.median(times[name]) for name in CLIENTS}
    rows = [
        [name, len(times[name])]
        + [
            f"{value:.2f}"
            for value in (median * 1e3, median / medians["bare socket"], *cpu[name] * 1e3 / len(times[name]))
        ]
        for name, median in medians.items()
    ]
    publish(
        __file__,
        "Cost of a sweep",
        "A 1601-point two-port sweep from the simulated PNA, in another process and with no sweep time. "
        "The elapsed time is the median, and includes the simulator's work. All clients returned the same "
        "numbers, within the noise.",
        table(
            ["Client", "Sweeps", "Elapsed, ms", "Times the socket", "Client CPU, ms", "Simulator CPU, ms"],
            rows,
        ),
        "The bare socket sends one message and checks nothing. mwbench also reads back the settings and the "
        "error queue, checks the data and builds a network. QCoDeS transfers 32-bit numbers, the others "
        "64-bit. scikit-rf spends 0.2 s of each sweep waiting in two VISA clears.",
    )


if __name__ == "__main__":
    main()
