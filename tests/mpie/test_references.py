"""Against FDTD, published measurements and the cavity model."""

import numpy as np
import pytest

from mwbench.bench.validation import mpie as published
from mwbench.core.files import read_network
from mwbench.core.progress import Monitor
from mwbench.models import solve


def test_thick_probe():
    result = solve(published.THICK_PROBE, published.THICK_PROBE_BAND, "mpie")
    peaks = np.array(result.resonances) / 1e9
    assert peaks == pytest.approx(published.THICK_PROBE_PEAKS, rel=0.007)
    assert peaks == pytest.approx(published.THICK_PROBE_PEAKS, rel=result.frequency_error)
    assert abs(published.impedance_at(result, peaks[0]) - published.THICK_PROBE_IMPEDANCE) < 8
    assert published.distance_from_fdtd(result) < 0.08
    assert result.warnings == ()


def test_thick_probe_turned_as_in_the_fdtd_file(reference_data):
    reference = read_network(reference_data / "fullwave" / "thick_probe_fine.s1p")
    turned = {"patch.length": 27.9e-3, "patch.width": 18e-3, "feed.x": 0.0, "feed.y": -4e-3}
    result = solve(published.THICK_PROBE.with_values(turned), reference.f, "mpie")
    assert np.abs(result.s11 - reference.s[:, 0, 0]).max() < 0.08


@pytest.mark.parametrize("case", published.SURVEY.values(), ids=list(published.SURVEY))
def test_other_patches_against_fdtd(case):
    """FDTD is low by about its own last step, so that is added to it and allowed for."""
    result = solve(case.device, np.linspace(*case.band, 2001) * 1e9, "mpie", accuracy="draft")
    for coarser, peak, impedance in zip(case.coarser, case.peaks, case.impedances, strict=True):
        ours, step = published.nearest(result, peak), peak - coarser
        assert abs(ours - peak - step) < min(result.frequency_error, 0.007) * peak + step
        assert abs(published.impedance_at(result, ours) - impedance) < 0.05 * abs(impedance)


@pytest.mark.parametrize(
    "row", [row for row in published.MEASURED if row.has_target], ids=lambda row: row.name
)
def test_measured_patches(row):
    assert published.predicted(row, "mpie", "draft") == pytest.approx(row.frequency, rel=0.03)


@pytest.mark.parametrize("air_gap", [0, 0.5, 1])
def test_abbouds_disc_against_the_cavity_model(air_gap):
    _, full_wave, cavity = published.disc_resonances(air_gap, "draft")
    assert full_wave == pytest.approx(cavity, rel=0.025)


@pytest.mark.validation
def test_the_published_section_meets_its_targets():
    section = published.report(Monitor())
    assert section.count(" met ") == 14
    assert "**missed**" not in section
