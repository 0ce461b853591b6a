import json
import math

import pandas as pd
import pytest

KEYS = {"frequency_hz", "theta_deg", "polarization", "reflectivity", "specular_reflectivity", "emissivity"}


@pytest.fixture
def plate_file(tmp_path, plate_target, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plate_target.save("plate.toml")
    return "plate.toml"


def test_json_has_the_contracts_keys_and_warnings_go_to_stderr(cli, plate_file):
    outcome = cli("emissivity", plate_file, "--freq", "23.8GHz", "--theta", "0,15", "--json")
    document = json.loads(outcome.stdout)
    assert (outcome.status, document["method"]) == (0, "closed-form")
    assert [(row["theta_deg"], row["polarization"]) for row in document["results"]] == [
        (0, "H"), (0, "V"), (15, "H"), (15, "V"),
    ]  # fmt: skip
    assert all(
        row.keys() >= KEYS and row["emissivity"] == 1 - row["reflectivity"] for row in document["results"]
    )
    assert "extrapolated" in outcome.stderr


def test_tables_and_a_plot_with_the_measurement(cli, plate_file, sweeps, tmp_path):
    files = "--out", "table.csv", "--modes", "modes.json", "--plot", "plot.svg"
    overlay = "--measured", sweeps["target"], "--plate", sweeps["plate"]
    outcome = cli(
        "emissivity",
        plate_file,
        "--freq",
        "18.7GHz",
        "--theta",
        "0:60:4",
        "--method",
        "fdtd",
        *files,
        *overlay,
    )
    assert "(FDTD)" in outcome.stdout
    assert "SIMULATED" in outcome.stdout
    gigahertz, level = map(float, outcome.stdout.split()[-2:])
    assert (gigahertz, level) == pytest.approx((18.7, -7.17), abs=0.02)  # 0.1919, by the closed form
    assert pd.read_csv("table.csv", comment="#").reflectivity[7] == pytest.approx(0.2960, abs=0.001)
    assert len(json.loads((tmp_path / "modes.json").read_text(encoding="utf-8"))["rows"]) == 8
    assert "SIMULATED" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


@pytest.mark.validation
def test_a_finite_array_writes_its_fields(cli, make_target, tmp_path):
    make_target(height=5, apex=120, thickness=3, eps=(1.3, 0.6)).save(tmp_path / "cones.toml")
    options = "--array", "4x4", "--accuracy", "draft", "--polarization", "H", "--fields", tmp_path / "fields"
    outcome = cli("emissivity", tmp_path / "cones.toml", "--freq", "15GHz", *options, "--json")
    (row,) = json.loads(outcome.stdout)["results"]
    sphere = pd.read_csv(tmp_path / "fields" / "15GHz_0deg_H_scattering.csv", comment="#")
    weights = sphere.theta_deg.map(lambda degrees: math.sin(math.radians(degrees)))
    assert (sphere.scattering_coefficient * weights).sum() / weights.sum() == pytest.approx(
        row["reflectivity"], rel=0.01
    )
    assert row["reflectivity"] == pytest.approx(row["near_field_reflectivity"], rel=0.02)
    assert row["specular_reflectivity"] is None
    assert len(list((tmp_path / "fields").iterdir())) == 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--theta", "90"), "degrees of the normal"),
        (("--theta", "ten"), "not a valid angle"),
        (("--theta", "0:60"), "start:stop:points"),
        (("--out", "plate.toml"), ".csv or .json"),
        (("--out", "a.csv", "--modes", "a.csv"), "named twice"),
        (("--out", "a.csv", "--measured", "a.csv", "--plate", "b.csv"), "an input"),
        (("--plot", "plot.bmp"), "plots are written as"),
        (("--array", "10x10"), "not of a plate"),
        (("--array", "ten"), "10x10"),
        (("--waist", "30mm"), "needs an array"),
        (("--fields", "fields"), "only a finite array"),
        (("--measured", "target.s1p"), "both --measured and --plate"),
    ],
)
def test_bad_options_get_one_sentence(cli, plate_file, words, cause):
    outcome = cli("emissivity", plate_file, "--freq", "12GHz", *words)
    assert (outcome.status, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    assert cause in outcome.stderr
