"""The drivers against the simulators on loopback: the bytes, the numbers and the faults."""

import threading
from contextlib import ExitStack

import numpy as np
import pytest

from mwbench.bench.validation.radiometer import READOUTS
from mwbench.calibration.radiometer import allan_deviation
from mwbench.core.errors import CancelledError, InputError, InstrumentError
from mwbench.instruments.radiometer import BadReadingError, LakeShore336, ReadoutSettings, open_readout
from mwbench.instruments.simulated import Simulator
from mwbench.instruments.simulated.radiometer import RADIOMETER_MODELS, SimulatedReceiver

SETTINGS = ReadoutSettings(integration_time=0.2, frequency=1.4e9, bandwidth=3e6)
WATTS = 1e-5 * 0.65**0.99  # of the default receiver on its 200 K scene


@pytest.fixture
def serve():
    with ExitStack() as stack:

        def start(model, time_scale=0.0, **receiver):
            truth = SimulatedReceiver(**{"bandwidth": 3e6, "time": 0.0} | receiver)
            return stack.enter_context(Simulator(RADIOMETER_MODELS[model](truth, time_scale)))

        yield start


def connect(simulator, **options):
    return open_readout(simulator.resource, visa_library="@py", **options)


def our_reading(simulator):
    with connect(simulator) as readout:
        readout.configure(SETTINGS)
        return readout.read()


def overhear(simulator):
    heard, respond = [], simulator.instrument.respond
    simulator.instrument.respond = lambda message: heard.append(message.decode()) or respond(message)
    return heard


WIRE = {
    "e4418b": "*RST|INIT:CONT OFF|TRIG:SOUR IMM|TRIG:DEL:AUTO ON|UNIT:POW W|SENS:FREQ 1400000000|"
    "SENS:AVER:COUN:AUTO OFF|SENS:AVER:SDET OFF|SENS:AVER:COUN 4|SENS:AVER:COUN?|SENS:FREQ?|READ?",
    "nrp": '*RST|INIT:CONT OFF|SENS:FUNC "POW:AVG"|SENS:FREQ 1400000000|SENS:AVER:COUN:AUTO OFF|'
    "SENS:AVER:COUN 8|SENS:AVER:STAT ON|SENS:AVER:TCON REP|SENS:POW:AVG:APER 0.0125|SENS:AVER:COUN?|"
    "SENS:POW:AVG:APER?|SENS:FREQ?|INIT:IMM|STAT:OPER:COND?|FETCH?",
    "34401a": '*RST|FUNC "VOLT"|VOLT:DC:RANG 10|VOLT:NPLC 10|ZERO:AUTO ON|TRIG:SOUR IMM|SAMP:COUN 1|'
    "SAMP:COUN?|VOLT:NPLC?|VOLT:DC:RANG?|READ?",
    "n9030b": "INIT:CONT OFF|FREQ:SPAN 0|FREQ:CENT 1400000000|UNIT:POW DBM|FREQ:CENT?|SENS:POW:ATT?|"
    "BAND:RES? MAX|TRAC:TYPE WRIT|SENS:DET:TRAC AVER|SENS:AVER:TYPE RMS|FORM REAL,64|FORM:BORD SWAP|"
    "SENS:POW:ATT 10|BAND:RES 3000000|SWE:POIN 101|SWE:TIME 0.2|BAND:RES?|SENS:POW:ATT?|SWE:TIME?|"
    "READ:SAN1?|STAT:QUES:INT:COND?",
    "fsl": "INIT:CONT OFF|FREQ:SPAN 0|FREQ:CENT 1400000000|UNIT:POW DBM|FREQ:CENT?|INP:ATT?|BAND:RES? MAX|"
    "DISP:TRAC:MODE WRIT|DET RMS|FORM ASC|INP:ATT 10|BAND:RES 3000000|SWE:POIN 101|SWE:TIME 0.2|BAND:RES?|"
    "INP:ATT?|SWE:TIME?|INIT;*WAI;:TRAC1? TRACE1|STAT:QUES:POW:COND?",
}


@pytest.mark.parametrize("model", READOUTS)
def test_the_bytes_and_the_reading(serve, model):
    simulator = serve(model, noise=False)
    heard = overhear(simulator)
    assert our_reading(simulator) == pytest.approx(WATTS * (1e5 if model == "34401a" else 1), rel=1e-7)
    assert "|".join(message for message in heard if message != "SYST:ERR?") == "*IDN?|*CLS|" + WIRE[model]


@pytest.mark.parametrize("model", READOUTS)
@pytest.mark.parametrize("seconds", [0.05, 0.33, 7.0])
def test_the_integration_time_that_is_reported_is_the_one_that_passes(serve, model, seconds):
    simulator = serve(model)
    with connect(simulator) as readout:
        integration = readout.configure(ReadoutSettings(seconds, 1.4e9, 3e6))
        readout.read()
    assert integration.time == pytest.approx(simulator.instrument.receiver.time)
    assert integration.time == pytest.approx(seconds, rel=0.21)


@pytest.mark.parametrize("model", READOUTS)
def test_an_overload_is_no_reading_and_leaves_no_trace(serve, model):
    simulator = serve(model, level=10.0, noise=False)
    with connect(simulator) as readout:
        readout.configure(SETTINGS)
        with pytest.raises(BadReadingError) as raised:
            readout.read()
        simulator.instrument.receiver.level = 1e-5
        assert 0 < readout.read() < 1
    assert raised.value.status == "overload"


def test_a_trace_is_averaged_in_watts(serve):
    # With two independent samples to a point, the mean of the decibels would be 24 % low.
    with connect(serve("fsl", bandwidth=1e3, alpha=1.0)) as readout:
        readout.configure(ReadoutSettings(0.2, 1.4e9, 1e3))
        assert np.mean([readout.read() for _ in range(30)]) == pytest.approx(6.5e-6, rel=0.05)


def test_a_setting_that_the_instrument_refuses_is_quoted(serve):
    with (
        connect(serve("fsl")) as readout,
        pytest.raises(InstrumentError, match=r"FREQ:CENT 90000000000.*-222"),
    ):
        readout.configure(ReadoutSettings(0.2, 90e9, 1e6))


@pytest.mark.parametrize("model", ["34401a", "nrp"])
def test_a_long_reading_can_be_cancelled(serve, model):
    cancel = threading.Event()
    cancel.set()
    with connect(serve(model, time_scale=1.0)) as readout:
        readout.configure(ReadoutSettings(900.0, 1.4e9, 1e6))
        with pytest.raises(CancelledError):
            readout.read(cancel)


def test_the_wrong_instrument_is_named(serve):
    with pytest.raises(InstrumentError, match=r"MODEL336.*not a known read-out"):
        connect(serve("lakeshore336"))
    with pytest.raises(InstrumentError, match="not a Lake Shore 336"):
        LakeShore336(serve("34401a").resource, visa_library="@py")
    with pytest.raises(InputError, match="not a family"):
        connect(serve("34401a"), family="bolometer")


def test_the_thermometer_checks_the_status_and_spaces_its_messages(serve):
    simulator = serve("lakeshore336", sensor_status={"B": 32})
    heard, clock = overhear(simulator), simulator.instrument.receiver
    with LakeShore336(simulator.resource, visa_library="@py", clock=clock) as thermometer:
        assert thermometer.temperature("A") == 295.0
        with pytest.raises(BadReadingError, match=r"input B .* over range"):
            thermometer.temperature("B")
        with pytest.raises(BadReadingError, match="invalid"):
            thermometer.temperature("C")
        with pytest.raises(InputError, match="A to D"):
            thermometer.temperature("A;SETP 1,500")
    assert heard[:2] == ["*IDN?", "KRDG? A;RDGST? A"]
    assert clock.time == pytest.approx(3 * 0.05)


def test_the_simulated_gain_has_a_flat_allan_deviation():
    receiver = SimulatedReceiver(bandwidth=1e16, gain_stability=1e-4, time=0.0, seed=3)
    powers = np.array([receiver.integrate(1.0)[0] for _ in range(3000)])
    deviation = allan_deviation(np.arange(3000), powers / powers.mean()).table["deviation"]
    assert deviation.mean() == pytest.approx(1e-4, rel=0.15)
    assert deviation.between(0.6e-4, 1.5e-4).all()


@pytest.fixture
def pymeasure_client():
    pytest.importorskip("pymeasure")
    clients = []

    def open_client(kind, simulator, ending="\n"):
        options = {"visa_library": "@py", "read_termination": ending, "write_termination": "\n"}
        clients.append(kind(simulator.resource, **options))
        return clients[-1]

    yield open_client
    for client in clients:
        client.adapter.connection.close()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_reads_the_same_numbers(serve, pymeasure_client):
    from pymeasure.instruments.hp import HP34401A
    from pymeasure.instruments.lakeshore import LakeShore3xx
    from pymeasure.instruments.rohdeschwarz import FSL

    voltmeter = pymeasure_client(HP34401A, serve("34401a"))
    voltmeter.function_, voltmeter.range_, voltmeter.nplc = "DCV", 10, 10
    assert voltmeter.reading == our_reading(serve("34401a"))
    assert voltmeter.check_errors() == []

    analyzer = pymeasure_client(FSL, serve("fsl"))
    analyzer.freq_span, analyzer.res_bandwidth, analyzer.sweep_time = 0, 3e6, 0.2
    analyzer.write("DET RMS;:SWE:POIN 101")
    analyzer.single_sweep()
    assert np.mean(1e-3 * 10 ** (analyzer.read_trace()[1] / 10)) == pytest.approx(
        our_reading(serve("fsl")), rel=1e-12
    )

    assert pymeasure_client(LakeShore3xx, serve("lakeshore336"), "\r\n").input_B.kelvin == 77.0


def test_qcodes_reads_the_same_numbers(serve):
    pytest.importorskip("qcodes")
    from qcodes.instrument_drivers.agilent import Agilent34401A
    from qcodes.instrument_drivers.Keysight import KeysightN9030B
    from qcodes.instrument_drivers.Lakeshore import LakeshoreModel336

    with ExitStack() as stack:

        def client(kind, model):
            instrument = kind(kind.__name__, serve(model).resource, visalib="@py", device_clear=False)
            stack.callback(instrument.close)
            return instrument

        voltmeter = client(Agilent34401A, "34401a")
        voltmeter.NPLC(10)
        assert voltmeter.volt() == our_reading(serve("34401a"))

        analyzer = client(KeysightN9030B, "n9030b").sa
        analyzer.write(":FREQ:SPAN 0;:SENS:DET:TRAC AVER;:SENS:AVER:TYPE RMS")
        analyzer.npts(101)
        analyzer.sweep_time(0.2)
        levels = analyzer.trace()
        assert np.mean(1e-3 * 10 ** (levels / 10)) == pytest.approx(our_reading(serve("n9030b")), rel=1e-12)

        thermometer = client(LakeshoreModel336, "lakeshore336")
        assert (thermometer.A.temperature(), thermometer.A.sensor_status()) == (295.0, "OK")


def test_lake_shores_own_client_reads_the_same_numbers(serve):
    lakeshore = pytest.importorskip("lakeshore")
    simulator = serve("lakeshore336", sensor_status={"B": 32})
    with (
        lakeshore.Model336(ip_address="127.0.0.1", tcp_port=simulator.port) as theirs,
        LakeShore336(simulator.resource, visa_library="@py") as ours,
    ):
        assert theirs.get_kelvin_reading("A") == ours.temperature("A") == 295.0
        assert theirs.get_all_kelvin_reading() == [295.0, 77.0, 0.0, 0.0]
        assert theirs.get_input_reading_status("B").temp_overrange
