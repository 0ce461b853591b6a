from pathlib import Path

import pytest

from mwbench.bench.emissivity import example_target
from mwbench.core.errors import InputError
from mwbench.models.emissivity import Coating, Target, solve_emissivity
from mwbench.models.emissivity.materials import BUILT_IN, read_material

SAMPLES = Path(__file__).parent / "samples"
HEADS = "eps_real,eps_loss,mu_real,mu_loss"
CONES = {"shape": "cone", "period": "10 mm", "height": "20 mm", "apex_angle": "30 deg"}


def test_the_kept_sample_reads_with_its_table():
    medium = Target.load(SAMPLES / "target-1.toml").absorber().at(12.5e9)
    assert (medium.eps, medium.mu) == pytest.approx((5.5 - 0.25j, 1.15 - 0.25j))


def test_a_target_survives_saving(tmp_path, make_target):
    for target in (example_target(), make_target(), make_target(thickness=0)):
        target.save(tmp_path / "target.toml")
        assert Target.load(tmp_path / "target.toml") == target


@pytest.mark.parametrize(
    ("name", "ghz", "eps", "mu"),
    [
        ("CR110", 10.65, 2.9 - 0.12j, 1 - 0.1j),
        ("CR112", 10.65, 4.8 - 0.19j, 1.1 - 0.25j),
        ("CR110", 54, 2.8 - 0.11j, 1 - 0.2j),
        ("CR112", 54, 4.6 - 0.14j, 1 - 0.26j),
    ],
)
def test_built_in_absorbers_follow_the_paper(name, ghz, eps, mu):
    medium = BUILT_IN[name].at(ghz * 1e9)
    assert (medium.eps, medium.mu) == (eps, mu)


@pytest.mark.parametrize(
    ("frequencies", "expected"),
    [
        ("10.65GHz:18.7GHz:7", []),
        ("23.8GHz", ["above 18.7 GHz"]),
        ("5GHz,20GHz", ["below 10.65", "above 18.7"]),
    ],
)
def test_extrapolating_is_warned_of(plate_target, frequencies, expected):
    warnings = solve_emissivity(plate_target, frequencies).warnings
    assert all(part in warning for part, warning in zip(expected, warnings, strict=True))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"eps": [4, -0.1]}, "active material"),
        ({"eps": [4, 0.1], "mu": [1, -1e-9]}, "active material"),
        ({"eps": [-4, 0.1]}, "above zero"),
        ({"eps": 4}, "two numbers"),
        ({"mu": [1, 0.1]}, "exactly one"),
        ({"material": "CR112", "mu": [1, 0.1]}, "exactly one"),
        ({}, "exactly one"),
        ({"material": "CR114"}, "not one of CR110, CR112"),
    ],
)
def test_bad_coatings_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        Coating(thickness="1 mm", **keys)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"period": None}, "period is missing"),
        ({"height": "0 mm"}, "height above zero"),
        ({"apex_angle": "180 deg"}, "between 0 and 180"),
        ({"apex_angle": 30}, "no unit"),
    ],
)
def test_bad_shapes_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        Target.from_table(CONES | keys)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"frequency (GHz),{HEADS}\n10,4,0.1,1,0\n12,4,-0.1,1,0\n", "line 3.*active material"),
        (f"frequency (GHz),{HEADS}\n10,4,0.1,1,0\n10,5,0.1,1,0\n", "line 3.*appear once"),
        (f"frequency,{HEADS}\n10,4,0.1,1,0\n", "no unit"),
        ("frequency (GHz),eps_real,eps_loss,mu_re,mu_im\n10,4,0.1,1,0.2\n", "no column mu_real"),
    ],
)
def test_bad_material_tables_are_refused(tmp_path, text, cause):
    (tmp_path / "absorber.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read_material(tmp_path / "absorber.csv")
