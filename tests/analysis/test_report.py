import base64
import json
from html.parser import HTMLParser

import numpy as np
import pytest

from mwbench.bench import Bench, measure
from mwbench.bench.examples import example_folder
from mwbench.bench.report import write_report
from mwbench.core.errors import InputError
from mwbench.core.files import write_touchstone
from mwbench.core.networks import make_network

TITLE = '<script>alert(1)</script> $\\frac$ & "{{ 7 * 7 }}"'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def bench(**changes):
    settings = {
        "title": TITLE,
        "model.solvers": ["cavity"],
        "sweep.points": 181,
        "limits": {"max_shift": 5e6},
    }
    return Bench.load(example_folder("wu") / "bench.toml").with_values(settings | changes)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return measure(bench(), tmp_path_factory.mktemp("report") / "run")


def test_the_report_is_whole_self_contained_and_keeps_text_as_text(cli, run):
    assert cli("report", run.folder).status == 0
    page = Page(run.folder / "report.html")
    assert TITLE in page.text and "script" not in page.tags
    for words in (
        "SIMULATED",
        "FAIL",
        "Likeliest cause: substrate.eps_r",
        "N5222B",
        "phase margin",
        "SHA-256",
    ):
        assert words in page.text
    pictures = [link for link in page.links if not link.startswith("#")]
    assert len(pictures) == 3
    assert all(
        b"SIMULATED" in base64.b64decode(link.removeprefix("data:image/svg+xml;base64,")) for link in pictures
    )
    for kind, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        assert (run.folder / "report-plots" / f"overlay.{kind}").read_bytes().startswith(start)


def test_an_uncalibrated_two_port_and_a_broken_log_are_reported_as_such(tmp_path):
    plain = {"kit": None, "device": None, "limits": None, "measurement.ports": 2, "simulation.board": {}}
    write_touchstone(make_network([1e9, 30e9], np.full((2, 2, 2), 0.4)), tmp_path / "pad.s2p")
    folder = measure(bench(**plain, **{"simulation.dut": tmp_path / "pad.s2p"}), tmp_path / "run").folder
    (folder / "radiometer").mkdir()
    text = Page(write_report(folder, tmp_path / "other.html")).text
    assert "no calibration" in text and "cannot be shown" in text and "Verdict" not in text


def test_no_other_file_is_replaced(run, tmp_path):
    (tmp_path / "notes.html").write_text("mine")
    for out in (tmp_path / "notes.html", run.folder / "run.json"):
        with pytest.raises(InputError):
            write_report(run.folder, out)
    assert (tmp_path / "notes.html").read_text() == "mine"


def test_compare_and_fit_take_a_run_with_its_limits_and_uncertainty(cli, run):
    outcome = cli("compare", run.folder, "--json")
    verdict = json.loads(outcome.stdout)
    assert (outcome.status, verdict["simulated"]) == (1, True)
    assert verdict["flagged_points"] == run.calibration.flagged.sum() > 0
    found = json.loads(cli("fit", run.folder, "--vary", "substrate.eps_r", "--json").stdout)["parameters"]
    assert found["substrate.eps_r"]["value"] == pytest.approx(2.213, abs=0.003)
    assert found["substrate.eps_r"]["std_calibration"] > 0
