"""`mwbench instruments`, `simulate` and `sweep`."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pyvisa.constants import InterfaceType
from pyvisa_py.sessions import Session

from mwbench.core.errors import FileFormatError, InstrumentError
from mwbench.core.files import missing_parameters, read_network, write_touchstone
from mwbench.core.networks import labels_of
from mwbench.instruments import check_instrument, replay_transcript

SAMPLES = Path(__file__).parent / "samples"


def test_a_simulator_in_another_process(cli, tmp_path, device):
    truth = device(np.linspace(1e9, 2e9, 21))
    write_touchstone(truth, tmp_path / "dut.s2p")
    command = [sys.executable, "-m", "mwbench", "simulate", "pna", "--dut", tmp_path / "dut.s2p", "--ideal"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            outcome = cli(
                "sweep",
                process.stdout.readline().strip(),
                "--freq",
                "1GHz:2GHz:21",
                "--out",
                tmp_path / "a.s2p",
            )
        finally:
            process.terminate()
    assert outcome.status == 0
    measured = read_network(tmp_path / "a.s2p")
    assert np.array_equal(measured.s, truth.s)
    assert labels_of(measured).simulated


def test_a_list_of_frequencies_on_port_2(cli, rig, tmp_path, device):
    resource = rig("znb", ideal=True).simulator.resource
    options = ["--port", 2, "--power", "-12dBm", "--if-bandwidth", "100Hz", "--averages", 2, "--json"]
    outcome = cli("sweep", resource, "--freq", "1GHz,1.1GHz,5GHz", "--out", tmp_path / "a.S1P", *options)
    document = json.loads(outcome.stdout)
    assert (document["family"], document["power_dbm"], document["if_bandwidth_hz"]) == ("znb", -12, 100)
    assert np.array_equal(
        read_network(tmp_path / "a.S1P").s.ravel(), device(np.array([1e9, 1.1e9, 5e9])).s[:, 1, 1]
    )


def test_a_one_path_analyzer_gives_what_it_can(cli, rig, tmp_path):
    resource = rig("nanovna2").simulator.resource
    outcome = cli(
        "sweep", resource, "--freq", "1GHz:2GHz:4", "--out", tmp_path / "a.s2p", "--family", "nanovna2"
    )
    assert "warning: The NanoVNA V2 (simulated) measures only S11 and S21" in outcome.stderr
    assert missing_parameters(read_network(tmp_path / "a.s2p", notes=[])) == ("S12", "S22")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--freq", "1:2:11", "--out", "a.s2p"], "has no unit"),
        (["--freq", "1GHz", "--out", "a.txt"], "end its name in .s1p or .s2p"),
        (["--freq", "1GHz", "--out", "a.s2p", "--port", 2], "goes with a one-port"),
        (
            ["--freq", "1GHz", "--out", "a.s2p", "--power", "0dBm", "--power-limit", "-10dBm"],
            "above the limit",
        ),
        (["--freq", "1GHz", "--out", "a.s2p", "--averages", 0], "averages"),
        (["--freq", "900GHz", "--out", "a.s2p"], "out of range"),
    ],
)
def test_a_failed_sweep_leaves_the_old_file(cli, rig, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    Path("a.s2p").write_text("old")
    outcome = cli("sweep", rig("pna").simulator.resource, *words)
    assert outcome.status == 2
    assert message in outcome.stderr
    assert Path("a.s2p").read_text() == "old"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["simulate", "pnx"], "the models are pna, wiltron360"),
        (["simulate", "pna", "--port", 70000], "from 0 to 65535"),
        (["simulate", "pna", "--dut", "missing.s2p"], "missing.s2p"),
        (["simulate", "34401a", "--faults", 0.1], "for network analyzers"),
        (["instruments", "--check", "A", "--replay", "b"], "only one of"),
        (["instruments", "A", "--family", "pna"], "go with --check"),
    ],
)
def test_bad_command_lines(cli, words, message):
    outcome = cli(*words)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_listing_searches_the_network_only_when_asked(cli, rig, monkeypatch):
    resource = rig("ena").simulator.resource
    asked = []

    def bus(kind, resources):
        listing = staticmethod(lambda: asked.append(kind) or resources)
        return (kind, "INSTR"), type("Bus", (), {"list_resources": listing})

    buses = [
        bus(InterfaceType.tcpip, []),
        bus(InterfaceType.usb, [resource]),
        bus(InterfaceType.asrl, ["ASRL9::INSTR"]),
    ]
    monkeypatch.setattr(Session, "iter_valid_session_classes", lambda: buses)
    lines = cli("instruments", "--visa-library", "@py").stdout.splitlines()
    assert InterfaceType.tcpip not in asked
    assert "name it to have it identified" in lines[0]
    assert lines[1].split(maxsplit=2) == [resource, "ena", "Agilent Technologies E5071C (simulated)"]
    cli("instruments", "--network", "--visa-library", "@py")
    assert InterfaceType.tcpip in asked


def test_identifying_a_named_resource_that_is_dead(cli, rig):
    simulator = rig("pna").simulator
    assert (
        json.loads(cli("instruments", simulator.resource, "--json").stdout)["instruments"][0]["family"]
        == "pna"
    )
    simulator.unplug()
    outcome = cli("instruments", simulator.resource)
    assert outcome.status == 1
    assert "cannot open" in outcome.stdout


def test_a_check_is_harmless_and_replays(rig, family, tmp_path):
    started = rig(family)
    power = started.instrument.channel.power
    report = check_instrument(started.simulator.resource, tmp_path / "t.json", family=family)
    assert report.passed
    assert started.instrument.channel.power == power
    sent = " ".join(
        text for kind, text in json.loads((tmp_path / "t.json").read_text())["events"] if kind == "sent"
    )
    assert not any(word in sent for word in ("RST", "PRES", "RESET", "IFV"))
    started.simulator.unplug()
    assert replay_transcript(tmp_path / "t.json") == report


def test_a_failure_replays_too(cli, rig, tmp_path):
    started = rig("pna")
    started.faults.inject("dropped-connection", "not-a-number", "not-a-number")
    live = cli("instruments", "--check", started.simulator.resource, "--out", tmp_path / "t.json")
    assert live.status == 1
    assert "FAILED  one-port sweep" in live.stdout
    assert "ok      put back" in live.stdout
    assert cli("instruments", "--replay", tmp_path / "t.json").stdout == live.stdout
    assert (
        "exists"
        in cli("instruments", "--check", started.simulator.resource, "--out", tmp_path / "t.json").stderr
    )


def test_an_instrument_that_cannot_be_used_still_leaves_a_transcript(rig, tmp_path):
    started = rig("pna")
    started.instrument.identity = "Acme,Toaster,1,1"
    with pytest.raises(InstrumentError, match="Acme Toaster"):
        check_instrument(started.simulator.resource, tmp_path / "t.json")
    with pytest.raises(InstrumentError, match="Acme Toaster"):
        replay_transcript(tmp_path / "t.json")


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.json")), ids=lambda path: path.stem)
def test_kept_transcripts(path):
    """A transcript from a bug report goes in the samples folder, once the driver passes it."""
    assert replay_transcript(path).passed


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "needs a newer mwbench"),
        ("SWE:MODE HOLD", "SWE:MODE HALT", r"at event \d+ the transcript has sent 'SENS1:SWE:MODE HALT"),
        ('"received"', '"heard"', "events.1.0"),
        ("Keysight", "\\u03a9", "not bytes"),
        ('"events"', '"other"', "not a transcript"),
        ("{", "", "not valid JSON"),
    ],
)
def test_altered_transcripts_are_refused(tmp_path, old, new, message):
    (tmp_path / "t.json").write_text((SAMPLES / "simulated-pna.json").read_text().replace(old, new, 1))
    with pytest.raises(FileFormatError, match=message):
        replay_transcript(tmp_path / "t.json")
