"""The simulators' bytes, as a bare socket sees them, against the instruments' manuals."""

import re
import socket
import struct

import numpy as np
import pytest
import pyvisa
import skrf

from mwbench.core.errors import InputError
from mwbench.core.networks import make_network
from mwbench.instruments import Sweep
from mwbench.instruments.simulated import SimulatedBench, start_simulator

GRID = np.linspace(1e9, 2e9, 11)
SET_GRID = "SENS1:FREQ:STAR 1e9;STOP 2e9;:SENS1:SWE:POIN 11"


@pytest.mark.parametrize(
    "command",
    [
        "SENS1:FREQ:STAR 2e9",
        ":sense:frequency:start 2 GHz",
        "FREQ:STAR\t2000MHZ\r",
        "*CLS;SENS:FREQ:STOP 3e9;*WAI;STAR +2.0E+09",
    ],
)
def test_scpi_spellings(rig, command):
    wire = rig("pna").wire()
    wire.send(command)
    assert wire.ask("SENSe1:FREQuency:STARt?;:SYST:ERR?") == '+2.00000000000000E+09;+0,"No error"'


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("SENS:FREQ:STA 1e9", -113),
        ("SENS:FREQU:STAR?", -113),
        ("SENS2:FREQ:STAR 1e9", -114),
        ("SENS:FREQ:STAR", -109),
        ("SENS:FREQ:STAR soon", -104),
        ("SENS:FREQ:STAR 1 furlong", -131),
        ("SENS:SWE:POIN 0", -222),
        ("CALC:PAR:EXT 'a','s21'", -224),
        ("CALC:PAR:SEL 'missing'", -224),
        ("CALC:PAR:DEL:ALL;:CALC:DATA? SDATA", -221),
        ("INIT:IMM", -213),
    ],
)
def test_scpi_refusals_get_no_reply_but_an_error(rig, command, code):
    wire = rig("pna").wire()
    wire.send(command)
    assert wire.ask("SYST:ERR?").startswith(f"{code},")
    assert wire.ask("SYST:ERR?").startswith("+0,")


def test_the_error_queue_overflows_into_its_last_slot(rig):
    wire = rig("pna").wire()
    wire.send("BAD;" * 150)
    assert [wire.ask("SYST:ERR?")[:4] for _ in range(101)][-3:] == ["-113", "-350", '+0,"']


def test_pna_formats(rig, device):
    wire = rig("pna", ideal=True).wire()
    wire.send(SET_GRID)
    s11 = device(GRID).s[:, 0, 0]
    assert np.allclose(
        np.array(wire.ask("CALC:DATA? SDATA").split(","), float).view(complex), s11, atol=1e-14
    )
    assert wire.block("FORM REAL,64;:CALC:DATA? SDATA") == s11.astype(">c16").tobytes()
    assert wire.block("FORM REAL,32;:FORM:BORD SWAP;:SENS:X?") == GRID.astype("<f4").tobytes()
    assert wire.ask("SYST:PRES;:FORM?;*RST;:FORM?;:SENS:SWE:POIN?") == "REAL,32;ASC,0;+201"
    assert float(wire.ask("SENS:BWID 1100;BAND?")) == 2000


def test_pna_matrix_order_and_unmeasured_parameters(rig, device):
    wire = rig("pna", ideal=True).wire()
    wire.send(f"{SET_GRID};:FORM REAL,64;:MMEM:STOR:TRAC:FORM:SNP RI")
    wire.send("CALC:PAR:EXT 'b','S21';EXT 'c','S12';:SENS:SWE:MODE SING")
    assert wire.ask("*OPC?;SENS:SWE:MODE?;:CALC:PAR:SEL?") == '1;HOLD;"CH1_S11_1"'
    runs = np.frombuffer(wire.block("CALC1:DATA:SNP:PORTS? '1,2'"), ">f8").reshape(9, -1)
    s = device(GRID).s
    assert np.array_equal(runs[0], GRID)
    assert np.array_equal(runs[1::2] + 1j * runs[2::2], [s[:, 0, 0], s[:, 1, 0], s[:, 0, 1], 0 * GRID])


def test_a_held_channel_keeps_its_data_and_an_average_its_past(rig):
    started = rig("pna", ideal=True)
    wire = started.wire()
    started.bench.connect(make_network([1e9], [1.0]))
    wire.ask("SENS:SWE:POIN 1;:SENS:AVER ON;:SENS:AVER:COUN 4;:SENS:SWE:MODE SING;*OPC?")
    started.bench.connect(make_network([1e9], [0.0]))
    readings = [
        wire.ask(f"{trigger}:CALC:DATA? SDATA")
        for trigger in ("", "SENS:SWE:MODE SING;", "SENS:AVER:CLE;:SENS:SWE:MODE SING;")
    ]
    assert [float(reading.split(",")[0]) for reading in readings] == [1, 0.5, 0]


def test_family_quirks(rig):
    ena = rig("ena").wire()
    ena.send("FORM:DATA REAL;:SENS1:FREQ:DATA?")
    assert ena.read(8) == b"#6001608"
    assert rig("cmt").wire().ask("FORM:DATA REAL;:SENS1:FREQ:DATA?;:SYST:ERR?").startswith("-221")
    assert rig("shockline").wire().ask("SYST:ERR?") == "No Error"
    assert rig("vectorstar").wire().block("SENS1:SWE:POIN 2;:SENS1:FREQ:DATA?").count(b",") == 1
    znb = rig("znb").wire()
    assert znb.ask("CALC1:PAR:CAT?") == "'Trc1,S21'"
    assert float(znb.ask("INIT1:CONT OFF;:CALC1:DATA? SDAT").split(",")[0]) == 9.91e37
    assert znb.ask("SENS1:SWE:TYPE CW;:SENS1:FREQ:STAR?;*OPC?") == "1"
    assert rig("librevna").wire().ask("SYST:ERR?;*ESR?") == "32"


def test_hp8753_sizes_and_errors(rig):
    wire = rig("hp8753").wire()
    assert wire.ask("POIN201;OPC?;SING;") == "1"
    for name, size in ("FORM2", 1612), ("FORM3", 3220):
        wire.send(f"{name};OUTPDATA")
        assert wire.read(size)[:4] == b"#A" + struct.pack(">H", size - 4)
    assert len(wire.ask("POIN 3;FORM4;OUTPDATA")) + 1 == 50
    wire.read(100)
    assert wire.ask("WHAT;OUTPERRO") == '33,"SYNTAX ERROR"'


def test_wiltron_text_and_binary(rig, device):
    wire = rig("wiltron360", ideal=True).wire()
    assert len(wire.ask("OID")) == 40 + len("\r")
    assert wire.ask("cwf 11.123 ghz oap") == " 011.123000000000000E+09"
    assert wire.ask("SRT40MHZ,STP40GHZ;FMEONP") == " 168.000000000000000E+00"
    assert float(wire.ask("DFC FRS 1 GHZ FRI 100 MHZ FRP 41 XX1 FIL DFD ONP")) == 41
    wire.send("FHI CH3 FMC LSB OCD")
    assert wire.read(4 + 4008)[:4] == b"#A" + struct.pack("<H", 4008)
    grid = np.array([1e9, 2.5e9 + 10 / 2**21])  # The second holds a line feed.
    wire.send(b"FMB LSB IFV #A\x10\x00" + grid.tobytes() + b" FMA OCD\n")
    lines = wire.read(100).decode()
    assert re.fullmatch(r"([ -]\d{3}\.\d{15}E[+-]\d\d[,\n]){4}", lines)
    assert np.allclose(np.array(re.split("[,\n]", lines)[:4], float).view(complex), device(grid).s[:, 1, 0])


@pytest.mark.parametrize(
    ("message", "status", "power"),
    [
        ("XYZ PWR -5 DBM", 4, 0),
        ("SRT 2 PWR -5 DBM", 4, 0),
        ("SRT 900 GHZ PWR -5 DBM", 8, -5),
        ("NA1 PWR -5 DBM", 16, -5),
    ],
)
def test_wiltron_status_byte(rig, message, status, power):
    wire = rig("wiltron360").wire()
    wire.send(message)
    wire.send("OPB CSB OPB")
    assert wire.read(2) == bytes([128 + status, 128])
    assert float(wire.ask("PWR OAP")) == power


def test_a_device_clear_resets_the_wiltron(rig):
    with pyvisa.ResourceManager("@py").open_resource(rig("wiltron360").simulator.resource) as client:
        client.write("FLO SRT 2 GHZ *IDN?")
        assert client.query("FMA OFV").count("\n") == 85  # read to the end of the message
        assert client.read_stb() & 4
        client.clear()
        assert float(client.query("SRT OAP")) == 40e6


def test_nanovna_shell(rig):
    wire = rig("nanovna", ideal=True).wire()
    for command, reply in (
        (b"scan 1000000 2000000 2 1", b"1000000\r\n2000000\r\n"),
        (b"scan 2000000 1000000 2 1", b"frequency range is invalid\r\n"),
        (b"scan 1000000 2000000 402", b"sweep points exceeds range 401\r\n"),
        (b"bandwidth 39", b"bandwidth 39 (100Hz)\r\n"),
        (b"what", b"what?\r\n"),
    ):
        wire.send(command + b"\r\n")
        expected = command + b"\r\n" + reply + b"ch> "
        assert wire.read(len(expected)) == expected


def test_noise_and_nonsense_do_not_upset_a_simulator(rig, family):
    instrument = rig(family).instrument
    random = np.random.default_rng(1)
    words = [b"", b"?", b" -1", b" 0", b" 1e99", b" 3 GHZ", b" '", b" a,b", b"#A\xff\xff", b";", b"\xff\x00"]
    heads = (
        [*getattr(instrument, "commands", ()), *getattr(instrument, "_actions", ())]
        if family in ("nanovna", "wiltron360")
        else []
    )
    for command in getattr(instrument, "_commands", ()):
        heads.append(re.sub(r"\|\w+|[#\[\]]", "", getattr(command, "header", command)))
    messages = [head.encode() + word for head in heads for word in words] + [
        random.bytes(9) for _ in range(100)
    ]
    with instrument.lock:
        for index in random.permutation(len(messages)):
            received = bytearray(messages[index] + b"\r\n")
            while (message := instrument.take_message(received)) is not None:
                assert isinstance(instrument.respond(message), bytes)


def test_simulators_listen_on_loopback_and_refuse_once_unplugged():
    with start_simulator("PNA", SimulatedBench()) as simulator:
        assert simulator.resource == f"TCPIP::127.0.0.1::{simulator.port}::SOCKET"
        with pytest.raises(InputError, match="cannot listen"):
            start_simulator("pna", SimulatedBench(), port=simulator.port)
        simulator.unplug()
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", simulator.port))


@pytest.mark.parametrize("length", [0, 3e-3], ids=["TRL", "LRL"])
def test_scikit_rf_trl_undoes_the_bench(rig, device, length):
    """An independent calibration finds the device, so error boxes and switch terms are what they claim."""
    started = rig("pna", noise=False, repeatability=False)
    analyzer = started.open()
    frequencies = analyzer.configure(Sweep(start=4e9, stop=18e9, points=29)).frequencies

    def line(metres):
        transmission = np.exp(-(1 + 2j * np.pi * frequencies / 3e8) * metres)
        return make_network(frequencies, transmission[:, None, None] * [[0, 1], [1, 0]])

    def measure(network):
        started.bench.connect(network)
        return analyzer.sweep_two_port()

    short = make_network(frequencies, np.tile(-np.eye(2), (29, 1, 1)))
    standards = [
        measure(network)
        for network in (line(length), line(length / 2) ** short ** line(length / 2), line(length + 6e-3))
    ]
    calibration = skrf.calibration.TRL(
        standards, switch_terms=analyzer.switch_terms(), ideals=[None, -1, line(6e-3)]
    )
    raw = measure(line(length / 2) ** device(frequencies) ** line(length / 2))
    assert np.abs(raw.s - device(frequencies).s).max() > 0.5
    assert np.abs(calibration.apply_cal(raw).s - device(frequencies).s).max() < 1e-12


def test_the_bench_is_passive_and_lossy_at_any_frequency():
    frequencies = np.geomspace(1e3, 1e13, 200)
    fixture = SimulatedBench(seed=3).response(frequencies).corrected
    power = np.abs(fixture["S11"]) ** 2 + np.abs(fixture["S21"]) ** 2
    assert np.all(power < 1)
    assert np.allclose(fixture["S21"], fixture["S12"])
    assert np.abs(fixture["S11"]).max() > 0.1


def test_noise_follows_bandwidth_and_power():
    bench = SimulatedBench()
    assert bench.noise(20_000, 1e3, 0).std() == pytest.approx(10 ** (-90 / 20), rel=0.02)
    assert bench.noise(20_000, 1e5, -20).std() == pytest.approx(10 ** (-50 / 20), rel=0.02)


def test_connections_differ_a_little_and_seeds_repeat(device):
    def connections(**options):
        bench = SimulatedBench(**options)
        return [bench.connect(device) or bench.response(GRID).raw["S11"] for _ in range(2)]

    first, second = connections(seed=4)
    assert 1e-6 < np.abs(first - second).max() < 1e-2
    assert np.array_equal(connections(seed=4)[1], second)
    assert np.array_equal(*connections(repeatability=False))


def test_a_one_port_goes_on_either_port_and_more_ports_are_refused():
    bench = SimulatedBench(ideal=True)
    bench.connect(make_network([1e9, 2e9], [0.2, 0.4j]), port=2)
    raw = bench.response(np.array([0.5e9, 1.5e9])).raw
    assert np.allclose(raw["S22"], [0.2, 0.1 + 0.2j])
    assert not raw["S11"].any()
    with pytest.raises(InputError, match="this device has 3"):
        bench.connect(make_network([1e9], np.zeros((1, 3, 3))))
