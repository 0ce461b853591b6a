"""The solver's laws, limits and interface."""

import json
from threading import Event

import ezdxf
import numpy as np
import pytest
import shapely
from scipy.constants import epsilon_0, mu_0

from mwbench.core.errors import CancelledError, LimitError, ModelError
from mwbench.core.progress import Monitor
from mwbench.models import Circle, Device, LineFeed, ProbeFeed, Rectangle, Substrate, solve, solve_fields
from mwbench.models.device import DxfOutline
from mwbench.models.mpie.resolution import RESOLUTIONS
from mwbench.models.mpie.system import System


def around(frequency, share=0.1, points=801):
    return frequency * np.linspace(1 - share, 1 + share, points)


def draft(device, frequencies):
    return solve(device, frequencies, "mpie", accuracy="draft")


@pytest.mark.parametrize("name", ["corner", "thin", "tall", "gap", "ring", "slot", "triangle"])
def test_accepted_power_is_radiated_guided_or_dissipated(patches, name):
    device, frequency = patches[name]
    result = solve_fields(device, frequency, "mpie", accuracy="draft")
    power, board = result.power, device.substrate
    assert power.radiated + power.surface_wave + power.dissipated == pytest.approx(
        1 - power.reflected, rel=1e-3
    )
    assert (power.surface_wave > 0) == (board.eps_r > 1)
    assert (power.dissipated > 0) == bool(board.loss_tangent or board.conductivity)
    assert not [warning for warning in result.warnings if "accounted for" in warning]


@pytest.mark.parametrize("height", [0.127e-3, 1.59e-3])
def test_static_capacitance_of_a_disc(height):
    """Chew and Kong's formula, as given by Abboud et al. (1990, eq. 8). The coax is too thin to matter."""
    radius, eps = 0.05, 2.32
    board, feed = Substrate(eps_r=eps, thickness=height), ProbeFeed(x=0.02, radius=1e-4)
    disc = Device(substrate=board, patch=Circle(radius=radius), feed=feed)
    (impedance,) = solve(disc, 1e6, "mpie").impedance
    fringe = np.log(radius / (2 * height)) + 1.41 * eps + 1.77 + height / radius * (0.268 * eps + 1.65)
    expected = epsilon_0 * (eps * np.pi * radius**2 / height + 2 * radius * fringe)
    assert -1 / (2e6 * np.pi * impedance.imag) == pytest.approx(expected, rel=5e-3, abs=0)


def test_losses_of_a_thin_cavity():
    """1 / Q gains tan(delta) from the dielectric, and skin depth / height from the two metals."""
    board = Substrate(eps_r=2.2, thickness=0.25e-3)
    feed = ProbeFeed(x=-8e-3, radius=1e-4)
    device = Device(substrate=board, patch=Rectangle(length=0.04, width=0.05), feed=feed)

    def bandwidth(changes):
        result = draft(device.with_values(changes), around(2.52e9, 0.04, 20001))
        resistance = result.impedance.real
        return np.ptp(result.frequencies[resistance > resistance.max() / 2]) / result.resonances[0]

    lossless, skin_depth = bandwidth({}), 1 / np.sqrt(np.pi * 2.52e9 * mu_0 * 5.8e7)
    assert bandwidth({"substrate.loss_tangent": 0.01}) - lossless == pytest.approx(0.01, rel=0.03)
    assert bandwidth({"substrate.conductivity": 5.8e7}) - lossless == pytest.approx(
        skin_depth / 0.25e-3, rel=0.04
    )


def test_a_gap_under_air_is_more_air(patches):
    device, frequency = patches["slot"]
    split = device.with_values({"substrate.thickness": 1.2e-3, "substrate.air_gap": 3.8e-3})
    np.testing.assert_allclose(draft(split, frequency).s11, draft(device, frequency).s11, atol=2e-3)


@pytest.mark.parametrize(
    "name",
    [
        "thin",
        *(
            pytest.param(name, marks=pytest.mark.validation)
            for name in ("gap", "corner", "tall", "ring", "slot")
        ),
    ],
)
def test_refinement_converges_within_the_estimates(patches, name):
    device, frequency = patches[name]
    *coarse, fine = (solve(device, around(frequency), "mpie", accuracy=level) for level in RESOLUTIONS)
    distances = [np.abs(result.s11 - fine.s11) for result in coarse]
    assert distances[1].max() < distances[0].max() / 2
    for result, distance in zip(coarse, distances, strict=True):
        assert (distance <= result.error).all()
        assert result.resonances == pytest.approx(fine.resonances, rel=result.details["mesh_frequency_error"])


def test_a_sweep_from_near_dc_matches_single_solves(patches):
    device, _ = patches["gap"]
    result = draft(device, np.geomspace(1e5, 5e9, 9))
    system = System(device, 1e5, 5.05e9, RESOLUTIONS["draft"], Monitor())
    np.testing.assert_allclose(result.s11, [system.solve(f)[0] for f in result.frequencies], atol=1e-3)
    assert len(result.resonances) == 1


def test_a_resonance_is_found_between_the_points_of_any_sweep(patches):
    device, frequency = patches["triangle"]
    dense = draft(device, around(frequency, points=20001))
    peak = dense.frequencies[dense.impedance.real.argmax()]
    for share in (0.1, 1e-3):
        assert draft(device, around(peak, share, 2)).resonances == pytest.approx([peak], rel=2e-5)
    assert draft(device, [1.002 * peak, 1.05 * peak]).resonances == ()


@pytest.mark.parametrize("key", ["substrate.eps_r", "patch.length"])
@pytest.mark.validation
def test_resonance_is_smooth_in_a_parameter(patches, key):
    device, frequency = patches["thin"]
    values = device.value_of(key) * (1 + 1e-3 * np.arange(4))
    steps = np.diff(
        [draft(device.with_values({key: value}), around(frequency)).resonances[0] for value in values]
    )
    assert steps.max() < 0
    assert np.ptp(steps) < 0.05 * abs(steps.mean())


def test_the_pins_current_spreads_over_the_patch(patches):
    """Far below resonance, all but the share that charges the metal within a circle flows out through it."""
    device = patches["thin"][0].with_values({"feed.x": 0.0})
    result = solve_fields(device, 1e8, "mpie", accuracy="draft")
    currents, fed = result.currents, np.sqrt(2 / 50) * (1 - result.s11)
    x, y = np.meshgrid(currents.x, currents.y, indexing="ij")
    radii = np.hypot(x, y)
    for radius in (1e-3, 2.5e-3):
        outflow = 2 * np.pi * (x * currents.jx + y * currents.jy)[np.abs(radii - radius) < 2e-4].mean()
        assert outflow / fed == pytest.approx(1 - np.pi * radius**2 / device.metal().area, abs=0.06)


def test_currents_and_pattern_of_a_ring(patches):
    device, frequency = patches["ring"]
    result = solve_fields(device, frequency, "mpie", accuracy="draft")
    on_metal = shapely.contains_xy(device.metal(), result.currents.x[:, None], result.currents.y)
    np.testing.assert_array_equal(np.isfinite(result.currents.jx), on_metal)
    co, cross = np.abs(result.far_field(np.array([0.0, 1e-3, 0.7]), np.zeros(3)))
    assert co[0] == pytest.approx(co[1], rel=1e-3)
    assert (cross < 0.02 * co).all()


def test_a_drawing_solves_as_its_shape_and_is_solved_again_when_edited(tmp_path):
    board, feed, band = Substrate(eps_r=2.65, thickness=1.6e-3), ProbeFeed(x=4e-3), around(4.4e9, 0.15)
    found = []
    for radius in (11.5, 11):
        drawing = ezdxf.new(units=4)
        drawing.modelspace().add_circle((0, 0), radius)
        drawing.saveas(tmp_path / "disc.dxf")
        found += draft(
            Device(substrate=board, patch=DxfOutline(file=tmp_path / "disc.dxf"), feed=feed), band
        ).resonances
    disc = draft(Device(substrate=board, patch=Circle(radius=11.5e-3), feed=feed), band)
    assert found[0] == pytest.approx(disc.resonances[0], rel=5e-4)
    assert found[1] > 1.03 * found[0]


def test_progress_rises_and_cancelling_stops_the_solve(patches):
    device, frequency = patches["thin"]
    fractions, cancel = [], Event()
    options = {"accuracy": "draft", "cache": False, "cancel": cancel}
    solve(device, around(frequency), progress=lambda done, _: fractions.append(done), **options)
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    with pytest.raises(CancelledError):
        solve(device, around(frequency), progress=lambda done, _: done > 0.3 and cancel.set(), **options)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [({"feed.radius": 3e-3}, "coax is wide"), ({"substrate.conductivity": 1e3}, "skin depth")],
)
def test_warnings(patches, changes, warning):
    device, frequency = patches["thin"]
    assert warning in " ".join(draft(device.with_values(changes), frequency).warnings)


def test_refusals(patches):
    device, _ = patches["thin"]
    with pytest.raises(LimitError, match="unknowns, past the limit"):
        solve(device, "2000GHz", "mpie")
    with pytest.raises(ModelError, match="probe-fed patches only"):
        solve(Device(substrate=device.substrate, patch=device.patch, feed=LineFeed(width=1e-3)), 5e9, "mpie")


def test_the_command_line_chooses_and_names_this_solver(cli, tmp_path):
    assert cli("init", "triangle", tmp_path).status == 0
    outcome = cli("model", tmp_path / "device.toml", "--freq", "2.2GHz:2.6GHz:41", "--json")
    document = json.loads(outcome.stdout)
    assert document["solver"] == "mpie"
    assert len(document["resonances_hz"]) == 1
