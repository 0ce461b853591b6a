import numpy as np
import pytest

from mwbench.bench.emissivity_measured import measured_reflectivity
from mwbench.core.errors import InputError
from mwbench.core.files import read_network
from mwbench.models.emissivity import solve_emissivity


@pytest.mark.parametrize("options", [{}, {"gate": (4e-9, 11.4e-9)}, {"empty": True}])
def test_the_gate_leaves_the_targets_own_reflectivity(sweeps, plate_target, options):
    options = options | ({"empty": sweeps["empty"]} if "empty" in options else {})
    measured = measured_reflectivity(sweeps["target"], sweeps["plate"], **options)
    table = measured.table
    exact = solve_emissivity(plate_target, table.frequency_hz, polarizations="H").table.reflectivity_db
    ungated = read_network(sweeps["target"]).s_db[:, 0, 0] - read_network(sweeps["plate"]).s_db[:, 0, 0]
    assert abs(table.specular_db - exact)[~table.flagged].max() < 0.1 < 3 < abs(ungated - exact).max()
    assert 0 < table.flagged.mean() < 0.1
    assert np.mean(measured.gate) == pytest.approx(7.7e-9, abs=0.05e-9)
    assert (measured.simulated, measured.warnings) == (True, ())


def test_swapped_files_and_a_stray_gate_are_warned_of(sweeps):
    assert "right way round" in measured_reflectivity(sweeps["plate"], sweeps["target"]).warnings[0]
    stray = measured_reflectivity(sweeps["target"], sweeps["plate"], gate=(8e-9, 14e-9))
    assert "outside the gate" in stray.warnings[0]


def test_sweeps_that_do_not_belong_together_are_refused(sweeps):
    with pytest.raises(InputError, match="same frequencies"):
        measured_reflectivity(sweeps["target"], read_network(sweeps["plate"])[1:])
    with pytest.raises(InputError, match="no parameter 'S21'"):
        measured_reflectivity(sweeps["target"], sweeps["plate"], parameter="S21")
    with pytest.raises(InputError, match="no echo"):
        measured_reflectivity(sweeps["target"], sweeps["plate"], empty=sweeps["plate"])
