"""Laws that every solution must obey, and the behaviour of the sweep."""

from threading import Event

import numpy as np
import pytest
from scipy.constants import epsilon_0

from mwbench.core.errors import CancelledError, InputError, LimitError, ModelError
from mwbench.models import Circle, Device, ProbeFeed, solve, solve_fields, solvers_for
from mwbench.models.spectral.system import System

L_SHAPE = ((0, -6), (10, -6), (10, -0.7), (5.3, -0.7), (5.3, 6), (0, 6))
HORNS = ((-4, -6), (10, -6), (10, 6), (-2, 6), (-2, 3), (0, 3), (0, -2.5), (-4, -2.5))
SLOT = ((6, -3), (6.4, -3), (6.4, 4), (6, 4))
VARIED = {
    "inset on FR4": {"inset": 3, "gap": 0.4, "eps_r": 4.4, "loss_tangent": 0.02, "conductivity": 5.8e7},
    "thick ceramic L": {"points": L_SHAPE, "eps_r": 10.2, "thickness": 2.5, "offset": -3},
    "thin with a slot": {"holes": [SLOT], "thickness": 0.127, "width": 0.3, "conductivity": 5.8e7},
    "air gap": {"air_gap": 2.0, "offset": 5.25, "loss_tangent": 0.01},
    "metal beside the line": {"points": HORNS},
    "all air": {"eps_r": 1, "thickness": 2.0},
}


@pytest.mark.parametrize("name", VARIED)
def test_the_shares_of_the_power_add_up(make_device, name):
    device = make_device(**VARIED[name])
    dips = solve(device, "4GHz:14GHz:2", accuracy="draft").resonances
    fields = solve_fields(device, dips[0], accuracy="draft", cache=False)
    assert fields.power.total == pytest.approx(1, abs=0.01)
    assert fields.power.reflected < 0.98
    assert (fields.power.dissipated > 0) == (
        device.substrate.loss_tangent > 0 or bool(device.substrate.conductivity)
    )


@pytest.mark.parametrize("name", VARIED)
def test_single_solves_are_passive_and_the_sweep_passes_through_them(make_device, name):
    device, frequencies = make_device(**VARIED[name]), np.array([0.1, 0.7, 3.1, 6.3, 7.7, 9]) * 1e9
    system = System.meshed(device, 1e8, 9e9, 0.55)
    with system.threads():
        direct = np.array([system.solve(frequency).s11(device.feed_edge()) for frequency in frequencies])
    assert np.abs(direct).max() < 1 + 1e-6
    assert solve(device, frequencies, accuracy="draft").s11 == pytest.approx(direct, abs=3e-4)


@pytest.mark.parametrize("name", ["inset on FR4", "thick ceramic L", "thin with a slot"])
def test_the_error_estimate_covers_the_distance_to_a_finer_mesh(make_device, name):
    device = make_device(**VARIED[name])
    draft, normal = (solve(device, "5GHz:8GHz:601", accuracy=accuracy) for accuracy in ("draft", "normal"))
    assert (np.abs(draft.s11 - normal.s11) < draft.error).all()
    assert draft.resonances == pytest.approx(normal.resonances, rel=draft.frequency_error)
    assert normal.frequency_error < draft.frequency_error
    moved = np.abs(np.array(draft.resonances) / normal.resonances - 1).max()
    assert draft.frequency_error < 10 * max(moved, 1e-3)  # cautious, but not useless


@pytest.mark.validation
@pytest.mark.parametrize("name", VARIED)
def test_the_default_error_estimate_covers_the_distance_to_the_finest_mesh(make_device, name):
    device = make_device(**VARIED[name])
    normal, fine = (solve(device, "6GHz:13GHz:1401", accuracy=accuracy) for accuracy in ("normal", "fine"))
    assert (np.abs(normal.s11 - fine.s11) < normal.error).all()
    assert normal.resonances == pytest.approx(fine.resonances, rel=normal.frequency_error)


def test_a_mirror_image_has_the_same_s11(make_device):
    mirrored = [(x, -y) for x, y in L_SHAPE]
    first, second = make_device(L_SHAPE, offset=2.2), make_device(mirrored, offset=-2.2)
    assert solve(first, 7e9, accuracy="draft").s11 == pytest.approx(solve(second, 7e9, accuracy="draft").s11)


def test_a_patch_as_wide_as_its_line_is_an_open_end(make_device):
    device = make_device(((0, -0.75), (10, -0.75), (10, 0.75), (0, 0.75)), reference=10)
    result = solve(device, 2e9)
    extension = -np.angle(result.s11[0]) / (2 * result.gamma[0].imag)
    assert extension == pytest.approx(0.412 * 0.8e-3 * 3.017 / 2.459 * 2.139 / 2.675, rel=0.12)  # Hammerstad


def test_at_low_frequency_a_thin_patch_is_a_plate_capacitor(make_device):
    result = solve(make_device(thickness=0.02, width=0.2), [3e3, 3e5, 3e7], accuracy="draft")
    capacitance = (1 / result.impedance).imag / (2 * np.pi * result.frequencies)
    assert capacitance == pytest.approx(3.5 * epsilon_0 * 120e-6 / 20e-6, rel=0.02)
    assert np.abs(result.s11).max() <= 1


def test_moving_the_reference_plane_adds_line(make_device):
    at_edge, moved = (solve(make_device(loss_tangent=0.02, reference=shift), 7e9) for shift in (0, -30))
    assert moved.s11 == pytest.approx(at_edge.s11 * np.exp(-2 * at_edge.gamma * 30e-3))
    fields = solve_fields(moved.device, 7e9)
    assert fields.s11 == pytest.approx(moved.s11[0])
    assert fields.power.total == pytest.approx(1, abs=0.01)


def test_resonances_do_not_depend_on_the_sweeps_points(make_device):
    few, many = (solve(make_device(), f"7GHz:8.5GHz:{points}", accuracy="draft") for points in (2, 15001))
    assert few.resonances == pytest.approx([many.frequencies[np.abs(many.s11).argmin()]], abs=1e5)
    dip = few.resonances[0]
    assert solve(make_device(), [0.9995 * dip, 1.002 * dip], accuracy="draft").resonances == pytest.approx(
        [dip], rel=2e-4
    )


@pytest.mark.parametrize("key", ["substrate.eps_r", "feed.inset"])
def test_results_can_be_differentiated(make_device, key):
    device = make_device(inset=3, gap=0.5)

    def s11(step):
        changed = device.with_values({key: device.value_of(key) * (1 + step)})
        return solve(changed, "7GHz:8.5GHz:31", accuracy="draft").s11

    small, large = ((s11(step) - s11(0)) / step for step in (1e-6, 1e-4))
    assert np.abs(small - large).max() < 0.02 * np.abs(large).max()


def test_the_current_map_carries_one_watt_along_the_line(make_device):
    device = make_device(inset=3, gap=0.5)
    dip = solve(device, "7GHz:8.5GHz:2", accuracy="draft").resonances[0]
    fields = solve_fields(device, dip, accuracy="draft")
    currents, line = fields.currents, solve(device, dip, accuracy="draft")
    turn = np.exp(line.gamma[0] * currents.x[0])
    expected = np.sqrt(2 / line.z0[0]) * (1 / turn - fields.s11 * turn)
    assert np.nansum(currents.jx[0]) * np.diff(currents.y)[0] == pytest.approx(expected, rel=0.1)
    in_slot = np.abs(currents.x - 1e-3).argmin(), np.abs(currents.y - 1e-3).argmin()
    assert np.isnan(currents.jx[in_slot]) and np.isnan(currents.jy[in_slot])
    assert np.nansum(np.abs(currents.jx) ** 2) > 5 * np.nansum(np.abs(currents.jy) ** 2)


def test_progress_rises_and_cancelling_stops_the_sweep(make_device):
    fractions, cancel = [], Event()
    solve(
        make_device(),
        "7GHz:8GHz:3",
        accuracy="draft",
        cache=False,
        progress=lambda part, _: fractions.append(part),
    )
    assert fractions == sorted(fractions) and fractions[-1] == 1 and len(fractions) > 5
    with pytest.raises(CancelledError):
        solve(make_device(), "7GHz:8GHz:3", cache=False, progress=lambda *_: cancel.set(), cancel=cancel)


def test_a_line_that_carries_two_modes_is_flagged(make_device):
    assert "second mode" in solve(make_device(width=8), 12e9, accuracy="draft").warnings[0]


def test_a_feed_whose_cut_end_radiates_much_is_flagged(make_device):
    assert (
        "cut end"
        in solve_fields(make_device(thickness=2), 7e9, accuracy="draft", feed_length=0.03).warnings[0]
    )


def test_what_cannot_be_solved_is_refused_by_name(make_device):
    device = make_device()
    with pytest.raises(ModelError, match="along x or y"):
        solve(make_device(((0, -6), (10, -6), (9, 6), (0, 6))), 7e9, "spectral")
    with pytest.raises(ModelError, match="line feed"):
        solve(Device(substrate=device.substrate, patch=device.patch, feed=ProbeFeed(x=3e-3)), 7e9, "spectral")
    with pytest.raises(ModelError, match=r"feed\.gap must be at least"):
        solve(make_device(inset=2, gap=1e-6), 7e9, "spectral")
    with pytest.raises(ModelError, match="only a capacitor"):
        solve_fields(device, 7e3)
    with pytest.raises(InputError, match="feed's length"):
        solve_fields(device, 7e9, feed_length=-1.0)
    assert "spectral" not in solvers_for(
        Device(substrate=device.substrate, patch=Circle(radius=5e-3), feed=device.feed)
    )


@pytest.mark.parametrize("frequency", [3e11, 7e12, 7e18])
def test_a_problem_too_large_is_refused_with_its_size(make_device, frequency):
    with pytest.raises(LimitError, match=r"unknowns needs [\d,.]+ GB"):
        solve(make_device(), frequency)
