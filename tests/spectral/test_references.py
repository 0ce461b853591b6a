"""Against FDTD and the paper. The reference values and their origin are in the validation module."""

import math

import numpy as np
import pytest

from mwbench.bench.validation import spectral as checks
from mwbench.bench.validation.spectral import CASES, WU
from mwbench.core.files import read_network
from mwbench.core.progress import Monitor
from mwbench.models import solve, solve_fields


@pytest.mark.parametrize("name", ["wu", pytest.param("sheen", marks=pytest.mark.validation)])
def test_dips_depths_and_complex_s11_match_fdtd(name):
    case = CASES[name]
    result = solve(case.device, checks.BAND)
    dips = checks.nearest_dips(result, case.dips)
    depths, distance = checks.depths_and_distance(name, dips)
    assert (result.solver, result.warnings) == ("spectral", ())
    assert dips == pytest.approx(case.dips, rel=0.005)
    assert result.resonances[:5] == tuple(dips[:5])
    assert depths == pytest.approx(case.depths, abs=0.05)
    assert distance < 0.08
    assert np.abs(result.s11).max() < 1


@pytest.mark.parametrize("name", CASES)
def test_the_whole_fdtd_sweep_is_followed(reference_data, name):
    reference = read_network(reference_data / "fullwave" / f"{name}_fine.s1p")
    result = solve(CASES[name].device, checks.BAND)
    expected = np.interp(result.frequencies, reference.f, reference.s[:, 0, 0])
    assert np.abs(result.s11 - expected).max() < 0.08


@pytest.mark.parametrize("index", [0, 2, 4])
def test_a_lossy_inset_fed_u_matches_fdtd(index):
    frequency, depth = checks.u_shape_dip(checks.U_DIPS[index])
    assert frequency == pytest.approx(checks.U_DIPS[index], rel=0.005)
    assert depth == pytest.approx(checks.U_DEPTHS[index], abs=0.02)


def test_power_at_the_first_match_is_the_papers():
    power = solve_fields(WU, checks.first_match()).power
    for name, share in checks.PAPER_POWER.items():
        assert getattr(power, name) == pytest.approx(share, abs=0.02)
    assert power.dissipated == 0
    assert power.total == pytest.approx(1, abs=0.01)


def test_the_measured_permittivity_lowers_the_first_match_as_the_paper_expected():
    assert checks.first_match() - checks.first_match(2.213) == pytest.approx(checks.PAPER_SHIFT, rel=0.15)


def test_a_finite_feed_changes_the_cut_along_it_and_not_the_main_beam():
    assert checks.feed_effect(0, "e_theta_db") > 2
    assert checks.feed_effect(math.pi / 2, "e_theta_db") < 0.2


def test_the_inset_passes_through_a_match_on_a_169_ohm_line():
    shallow, matched, deep = (solve(checks.inset_device(inset), 11.6e9) for inset in checks.INSETS[::2])
    assert matched.z0[0] == pytest.approx(169, abs=1)
    assert abs(matched.s11[0]) < 0.1
    assert shallow.impedance[0].real > 169 > deep.impedance[0].real
    assert min(abs(shallow.s11[0]), abs(deep.s11[0])) > 0.2


def test_s11_does_not_depend_on_the_overlap():
    assert checks.overlap_effect() < 0.01


@pytest.mark.validation
def test_the_validation_section_misses_nothing():
    assert "missed" not in checks.report(Monitor())
