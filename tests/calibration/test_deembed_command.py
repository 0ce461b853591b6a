import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mwbench.core.files import read_network, write_touchstone
from mwbench.core.networks import labels_of

pytestmark = pytest.mark.usefixtures("kit_folder")


def test_files_are_corrected_and_labelled(cli, rig):
    outcome = cli("deembed", "kit.toml", "dut.s2p", "antenna.s1p", "--out", "out")
    assert outcome.status == 0 and outcome.stderr == "" and "The TRL calibration is good" in outcome.stdout
    for name, expected in {"dut.s2p": rig.device, "antenna.s1p": rig.antenna}.items():
        corrected = read_network(f"out/{name}")
        assert np.abs(corrected.s - expected.s).max() < 1e-12
        assert labels_of(corrected).plane == "thru-centre" and labels_of(corrected).line_impedance
    assert np.allclose(pd.read_csv("out/line.csv", comment="#")["beta_rad_per_m"], rig.gamma.imag)


def test_a_bad_file_does_not_stop_the_rest(cli, rig):
    Path("junk.s2p").write_text("# GHz S RI R 50\n1 2 three\n", encoding="utf-8")
    write_touchstone(rig.but(f=2 * rig.f).device, "other.s2p")
    outcome = cli(
        "deembed", "kit.toml", "junk.s2p", "gone.s2p", "other.s2p", "dut.s2p", "--out", "out", "--json"
    )
    errors = [each["error"] for each in json.loads(outcome.stdout)["files"]]
    assert outcome.status == 2 and [path.name for path in Path("out").glob("*.s2p")] == ["dut.s2p"]
    for name, error in zip(["junk.s2p", "gone.s2p", "other.s2p"], errors, strict=False):
        assert name in error and error in outcome.stderr


@pytest.mark.parametrize("name", ["dut.s2p", "thru.s2p"])
def test_inputs_are_never_overwritten(cli, name):
    Path("raw").mkdir()
    shutil.copy("dut.s2p", f"raw/{name}")
    before = Path(name).read_bytes()
    outcome = cli("deembed", "kit.toml", f"raw/{name}", "dut.s2p", "--out", "raw/..", "--overwrite")
    assert outcome.status == 2 and "is an input" in outcome.stderr and Path(name).read_bytes() == before


def test_only_earlier_results_are_replaced(cli):
    words = ["deembed", "kit.toml", "dut.s2p", "--out", "out"]
    assert cli(*words).status == cli(*words).status == 0
    Path("out/dut.s2p").write_text("someone's work", encoding="utf-8")
    assert cli(*words).status == 2 and Path("out/dut.s2p").read_text(encoding="utf-8") == "someone's work"
    assert cli(*words, "--overwrite").status == 0


def test_inputs_with_one_stem_keep_apart(cli, rig):
    write_touchstone(rig.measure(rig.line(1e-3)), "second/DUT.s2p")
    write_touchstone(rig.measure(rig.line(2e-3)), "second/DUT-2.s2p")
    outcome = cli("deembed", "kit.toml", "dut.s2p", "second/DUT.s2p", "second/DUT-2.s2p", "--out", "out")
    assert outcome.status == 0 and "DUT-3.s2p" in outcome.stderr
    for name, expected in {"dut": rig.device, "DUT-3": rig.line(1e-3), "DUT-2": rig.line(2e-3)}.items():
        assert np.abs(read_network(f"out/{name}.s2p").s - expected.s).max() < 1e-12


def test_folders_wildcards_and_a_saved_calibration(cli):
    assert cli("deembed", "kit.toml", ".", "--out", "all", "--save", "kit.cal").status == 0
    assert sorted(path.name for path in Path("all").iterdir()) == ["antenna.s1p", "dut.s2p", "line.csv"]
    assert cli("deembed", "kit.cal", "d*.s2p", "--out", "some").status == 0
    assert Path("some/dut.s2p").read_bytes() == Path("all/dut.s2p").read_bytes()
    assert "not a calibration" in cli("deembed", "kit.toml", "--save", "dut.s2p").stderr
    assert "corrected already" in cli("deembed", "kit.toml", "all/dut.s2p", "--out", "twice").stderr


def test_a_large_folder_is_read_ahead_in_order(cli, rig):
    raw = read_network("antenna.s1p")
    for number in range(210):
        write_touchstone(rig.measure(rig.network(number / 300 + 0 * raw.s)), f"many/{number}.s1p")
    Path("many/105.s1p").write_text("nonsense", encoding="utf-8")
    outcome = cli("deembed", "kit.toml", "many", "--out", "out")
    assert outcome.status == 2 and "105.s1p" in outcome.stderr and "209 of 210" in outcome.stdout
    for path in Path("out").glob("*.s1p"):
        assert np.allclose(read_network(path).s, int(path.stem) / 300)


def test_further_results(cli):
    extras = ["--uncertainty", "--time-domain", "--plot", "--fixture"]
    assert cli("deembed", "kit.toml", "antenna.s1p", "--out", "out", *extras).status == 0
    table = pd.read_csv("out/antenna.s1p.uncertainty.csv", comment="#")
    assert np.allclose(table["cov_s11_re_s11_re"] + table["cov_s11_im_s11_im"], table["u_s11"] ** 2)
    view = pd.read_csv("out/antenna.s1p.time.csv", comment="#")
    assert view["time_s"][view["s11"].idxmax()] == pytest.approx(0.3e-9, abs=0.02e-9)
    assert (pd.read_csv("out/line.csv", comment="#")["u_loss_db_per_m"] > 0).all()
    for name in ("antenna.s1p.png", "line.png"):
        assert Path("out", name).read_bytes().startswith(b"\x89PNG")
    assert read_network("out/fixture2.s2p").nports == 2
    assert cli("deembed", "kit.toml", "antenna.s1p", "--out", "gated", "--gate", "1.5ns:2.5ns").status == 0
    assert np.median(np.abs(read_network("gated/antenna.s1p").s)) < 0.01


def test_one_path_with_the_device_turned_round(cli, rig, coaxial):
    kit = coaxial("one-path")
    rig.calibrate(kit).save("one-path.cal")
    write_touchstone(rig.forward(rig.device), "there.s2p")
    write_touchstone(rig.forward(rig.device.flipped()), "back.s2p")
    assert "taken as zero" in cli("deembed", "one-path.cal", "there.s2p", "--out", "out").stderr
    assert cli("deembed", "one-path.cal", "there.s2p", "--turned", "back.s2p", "--out", "out").status == 0
    assert np.abs(read_network("out/there.s2p").s - rig.device.s).max() < 1e-12


def test_a_bad_calibration_is_a_failed_verdict(cli):
    kit = Path("kit.toml")
    kit.write_text(kit.read_text(encoding="utf-8").replace("5.5 mm", "5.5 m"), encoding="utf-8")
    outcome = cli("deembed", "kit.toml")
    assert outcome.status == 1 and "m and mm" in outcome.stderr
