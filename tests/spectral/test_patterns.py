import numpy as np
import pytest

from mwbench.core.errors import FileFormatError, ModelError
from mwbench.core.files import write_table
from mwbench.models import FieldResult, PowerSplit, antenna_figures, pattern_cut, read_pattern


def huygens(polarization, reflected=0.2):
    """No cross-polar field by Ludwig's third definition, and a cos^2 pattern, whose directivity is 6."""

    def far_field(theta, phi):
        level = np.sqrt(6 * 0.6) * np.cos(theta) + 0j
        return level * np.cos(phi - polarization), -level * np.sin(phi - polarization)

    power = PowerSplit(radiated=0.6, surface_wave=0.1, reflected=reflected, dissipated=0.1)
    return FieldResult(
        solver="", device=None, frequency=1e9, s11=0j, power=power, currents=None, far_field=far_field
    )


@pytest.mark.parametrize("polarization", [0, np.pi / 2])
def test_co_polar_is_the_dominant_polarisation(polarization):
    cut = pattern_cut(huygens(polarization), np.radians(30), points=7).iloc[1:-1]
    assert cut["theta_deg"].tolist() == [-60, -30, 0, 30, 60]
    assert cut["co_db"].to_numpy() == pytest.approx(
        10 * np.log10(3.6 * np.array([0.25, 0.75, 1, 0.75, 0.25]))
    )
    assert (cut["cross_db"] == -200).all()
    assert (cut["e_theta_db"] - cut["e_phi_db"]).to_numpy() == pytest.approx(
        4.771 * np.cos(2 * polarization), abs=1e-3
    )


def test_a_tilted_beam_lies_at_negative_theta_and_its_peak_is_found():
    def far_field(theta, phi):
        cosine = np.cos(theta) * np.cos(0.5) + np.sin(theta) * np.sin(0.5) * np.cos(phi - np.pi)
        return 3 * cosine**20 + 0j, 0j * cosine

    fields = FieldResult(**vars(huygens(0)) | {"far_field": far_field})
    cut, figures = pattern_cut(fields, 0.0), antenna_figures(fields)
    assert cut["theta_deg"][cut["e_theta_db"].idxmax()] == -29
    assert (figures.peak_theta_deg, figures.peak_phi_deg) == pytest.approx((np.degrees(0.5), 180), abs=0.02)


def test_figures_separate_mismatch_from_loss():
    figures = antenna_figures(huygens(0))
    assert figures.radiation_efficiency == pytest.approx(0.75)
    levels = figures.directivity_dbi, figures.gain_dbi, figures.realised_gain_dbi
    assert levels == pytest.approx(10 * np.log10([6, 4.5, 3.6]))
    with pytest.raises(ModelError, match="accepts no power"):
        antenna_figures(huygens(0, reflected=1.0))


def test_a_written_cut_reads_back(tmp_path):
    cut = pattern_cut(huygens(0), np.radians(30))
    write_table(cut, tmp_path / "cut.csv")
    read = read_pattern(tmp_path / "cut.csv")
    assert list(read) == list(cut)
    assert read.to_numpy() == pytest.approx(cut.to_numpy())


def test_a_chambers_file_reads_with_its_own_heads(tmp_path):
    path, notes = tmp_path / "chamber.csv", []
    path.write_text("Run 7\nTheta (deg);Co-pol (dBi);X-pol (dB)\n-10;5,5;\n0;6,25;-20\n", encoding="utf-16")
    read = read_pattern(path, notes=notes)
    assert list(read) == ["theta_deg", "phi_deg", "co_db", "cross_db"]
    np.testing.assert_equal(read.to_numpy(), [[-10, 0, 5.5, np.nan], [0, 0, 6.25, -20]])
    assert any("phi" in note for note in notes)


def test_a_file_without_levels_is_refused(tmp_path):
    (tmp_path / "volts.csv").write_text("theta_deg,volts\n0,1\n")
    with pytest.raises(FileFormatError, match="co_db"):
        read_pattern(tmp_path / "volts.csv")
