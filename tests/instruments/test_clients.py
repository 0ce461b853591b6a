"""Other people's drivers must get from our simulators the numbers that our own drivers get."""

import sys

import numpy as np
import pytest

from mwbench.instruments import Sweep

SWEEP = Sweep(start=1e9, stop=2e9, points=51)
ORDER = {"S11": (0, 0), "S12": (0, 1), "S21": (1, 0), "S22": (1, 1)}
LINES = {"read_termination": "\n", "write_termination": "\n", "visa_library": "@py"}


@pytest.fixture
def ours(rig):
    """Starts a noiseless simulator with all its error terms, and measures it with our driver."""

    def measure(family):
        started = rig(family, noise=False)
        with started.open() as analyzer:
            analyzer.configure(SWEEP)
            network = analyzer.sweep_two_port() if analyzer.capabilities.reverse else analyzer.sweep_forward()
        rigs.append(started)
        return started, network

    rigs = []
    yield measure
    for started in rigs:  # Nothing that the client sent was refused.
        assert not getattr(started.instrument, "errors", None)


@pytest.fixture
def qcodes():
    module = pytest.importorskip("qcodes")
    yield module
    module.instrument.Instrument.close_all()


@pytest.fixture
def pymeasure():
    return pytest.importorskip("pymeasure")


def same(theirs, network, parameter, tolerance=1e-13):
    np.testing.assert_allclose(theirs, network.s[:, *ORDER[parameter]], rtol=0, atol=tolerance)


def test_qcodes_pna(qcodes, ours):
    from qcodes.instrument_drivers.Keysight import KeysightN5222B

    started, network = ours("pna")
    client = KeysightN5222B("pna", started.simulator.resource, visalib="@py")
    client.start(SWEEP.start), client.stop(SWEEP.stop), client.points(SWEEP.points)
    for parameter in ORDER:
        client.trace(parameter)
        same(client.polar(), network, parameter, 1e-7)  # 32-bit, big-endian
    assert np.array_equal(client.frequency_axis(), network.f)


def test_pymeasure_pna(pymeasure, ours):
    from pymeasure.instruments.keysight import KeysightPNA

    started, network = ours("pna")
    client = KeysightPNA(started.simulator.resource, write_termination="\n", visa_library="@py")
    client.write("SENS:FREQ:STAR 1e9;STOP 2e9;:SENS:SWE:POIN 51;:CALC:PAR:EXT 'second','S21'")
    client.ch_1.update_traces()
    client.ch_1.single()
    assert client.complete == "1"
    for trace, parameter in (client.ch_1.tr_1, "S11"), (client.ch_1.tr_2, "S21"):
        assert trace.parameter == parameter
        assert np.array_equal(trace.x_data, network.f)
        same(trace.y_data_complex @ [1, 1j], network, parameter)
    client.adapter.close()


def test_scikit_rf_pna(ours):
    from skrf.vi.vna.keysight import PNA

    started, network = ours("pna")
    client = PNA(started.simulator.resource)
    client.ch1.frequency = network.frequency
    for parameter in ORDER:  # Its whole-matrix read swaps S21 and S12, so each is read alone.
        same(client.ch1.get_sdata(*parameter[1:]).s.ravel(), network, parameter)
    client._resource.close()


def test_pymeasure_ena(pymeasure, ours):
    from pymeasure.instruments.agilent.agilentE5062A import AgilentE5062A

    class OneChannel(AgilentE5062A):
        ch_2 = ch_3 = ch_4 = None

    started, network = ours("ena")
    client = OneChannel(started.simulator.resource, **LINES)
    channel = client.ch_1
    channel.start_frequency, channel.stop_frequency, channel.scan_points = (
        SWEEP.start,
        SWEEP.stop,
        SWEEP.points,
    )
    channel.visible_traces = 4
    for trace, parameter in zip(channel.traces.values(), ORDER, strict=True):
        trace.parameter = parameter
    client.trigger_source = "BUS"
    client.trigger_single()
    assert client.complete == "1"
    assert np.array_equal(channel.frequencies, network.f)
    for trace, parameter in zip(channel.traces.values(), ORDER, strict=True):
        trace.activate()
        channel.trace_format = "POL"
        real, imaginary = channel.data
        same(real + 1j * imaginary, network, parameter)
    client.adapter.close()


def test_qcodes_copper_mountain(qcodes, ours):
    from qcodes.instrument_drivers.CopperMountain import CopperMountainM5180

    started, network = ours("cmt")
    client = CopperMountainM5180("cmt", started.simulator.resource, visalib="@py")
    client.start(SWEEP.start), client.stop(SWEEP.stop), client.number_of_points(SWEEP.points)
    client.trigger_source("bus")
    frequencies, *columns = client.get_s_parameters()
    assert np.array_equal(frequencies, network.f)
    for parameter, decibels, radians in zip(ORDER, columns[::2], columns[1::2], strict=True):
        same(10 ** (decibels / 20) * np.exp(1j * radians), network, parameter)


def test_qcodes_znb(qcodes, ours):
    from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzZNBBase

    started, network = ours("znb")
    resource = f"TCPIP::127.0.0.1::hislip0,{started.simulator.port}::INSTR"  # It sets no terminator.
    for parameter in ORDER:
        client = RohdeSchwarzZNBBase(parameter, resource, init_s_params=False, visalib="@py")
        client.add_channel("one", vna_parameter=parameter)
        channel = client.channels[0]
        channel.start(SWEEP.start), channel.stop(SWEEP.stop), channel.npts(SWEEP.points)
        magnitude, radians = channel.trace_mag_phase()
        same(magnitude * np.exp(1j * radians), network, parameter)


def test_qcodes_hp8753(qcodes, ours):
    from qcodes.instrument_drivers.HP import HP8753D

    started, network = ours("hp8753")
    client = HP8753D("hp", started.simulator.resource, visalib="@py")
    client.start_freq(SWEEP.start), client.stop_freq(SWEEP.stop), client.trace_points(SWEEP.points)
    client.sweep_time()
    for parameter in ORDER:
        client.s_parameter(parameter)
        client.run_N_times(1)
        parts = []
        for display in ("Real", "Imaginary"):
            client.display_format(display)
            client.trace.prepare_trace()
            parts.append(client.trace())
        same(parts[0] + 1j * parts[1], network, parameter, 1e-7)


def test_pymeasure_vectorstar(pymeasure, ours):
    """It has no way to read a trace, so it sets and triggers, and the block is parsed by pyvisa."""
    from pymeasure.instruments.anritsu import AnritsuMS4647B

    started, network = ours("vectorstar")
    client = AnritsuMS4647B(started.simulator.resource, active_channels=1, installed_ports=2, **LINES)
    channel = client.ch_1
    channel.frequency_start, channel.frequency_stop, channel.number_of_points = (
        SWEEP.start,
        SWEEP.stop,
        SWEEP.points,
    )
    channel.hold_function = "HOLD"
    client.datablock_numeric_format, client.binary_data_byte_order = "8byte", "NORM"
    for parameter in ORDER:
        channel.tr_1.measurement_parameter = parameter
        client.trigger_single()
        read = client.adapter.connection.query_binary_values
        same(
            read(":CALC1:PAR1:DATA:SDAT?", "d", True, np.array).astype(float).view(complex),
            network,
            parameter,
        )
    assert client.check_errors() == []
    client.adapter.close()


@pytest.mark.skipif(sys.platform == "win32", reason="pyvisa-py takes no serial URL on Windows")
def test_scikit_rf_nanovna2(ours):
    from skrf.vi.vna.nanovna import NanoVNAv2

    started, network = ours("nanovna2")
    client = NanoVNAv2(f"ASRLsocket://127.0.0.1:{started.simulator.port}::INSTR")
    client.frequency = network.frequency
    for theirs, parameter in zip(client.get_s11_s21(), ("S11", "S21"), strict=True):
        same(theirs.s.ravel(), network, parameter)
    client._resource.close()
