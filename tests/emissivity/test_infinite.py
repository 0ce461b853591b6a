import math
import threading
import tracemalloc

import numpy as np
import pytest
from scipy.constants import c

from mwbench.bench.validation.emissivity import BARE_FREQUENCIES, OTHER_ROWS, PAPER_ROWS, paper_target
from mwbench.core.errors import CancelledError, InputError, LimitError
from mwbench.core.progress import Monitor
from mwbench.models.emissivity import infinite, solve_emissivity
from mwbench.models.emissivity.fdtd.periodic import cell_cost
from mwbench.models.emissivity.incidence import Incidence
from mwbench.models.emissivity.plate import plate_reflection
from mwbench.models.emissivity.refinement import estimate_error


def powers(scattered):
    orders = zip(scattered.m, scattered.n, scattered.te, scattered.tm, strict=True)
    return {(m, n): te + tm for m, n, te, tm in orders}


def test_the_papers_target_agrees_with_finite_elements():
    point = PAPER_ROWS[0].solve(Monitor(), "draft").iloc[0]
    assert point.reflectivity_db == pytest.approx(-29.3, abs=1)
    assert abs(point.reflectivity - 10**-2.93) < point.reflectivity_error < 0.3 * point.reflectivity


@pytest.mark.parametrize(
    "reference", [*PAPER_ROWS[1:3], *OTHER_ROWS], ids=lambda row: f"{row.name} {row.theta}"
)
def test_one_coarse_grid_is_near_the_finite_elements(on_one_grid, reference):
    scattered = on_one_grid(
        reference.target, reference.frequency / 1e9, reference.theta, reference.phi, "V", 1.25
    )
    assert 10 * math.log10(scattered.total) == pytest.approx(reference.levels[1], abs=1)


@pytest.mark.validation
@pytest.mark.parametrize("reference", [*PAPER_ROWS, *OTHER_ROWS])
def test_every_reference_row_at_the_default_accuracy(reference):
    table = reference.solve(Monitor())
    assert list(table.reflectivity_db) == pytest.approx(reference.levels, abs=1)


@pytest.mark.validation
def test_the_papers_bare_cones_reflect_everything():
    table = solve_emissivity(paper_target(0), BARE_FREQUENCIES, np.radians([0, 15])).table
    assert list(table.reflectivity) == pytest.approx([1] * 8, abs=0.005)
    assert table.specular_reflectivity[4:].max() < 0.95


@pytest.mark.parametrize(("theta", "polarization"), [(0, "H"), (15, "H"), (15, "V")])
def test_bare_metal_reflects_everything_while_the_specular_share_falls(
    make_target, on_one_grid, theta, polarization
):
    bare = make_target("cone", 17.5, 30, 45, 0)
    below, above = (on_one_grid(bare, ghz, theta, 0, polarization) for ghz in (10.65, 22))
    assert (below.total, below.specular, above.total) == pytest.approx((1, 1, 1), abs=0.002)
    assert above.specular < 0.95


@pytest.mark.parametrize("offset", [-1e-3, -1e-7, 0, 1e-7, 1e-3])
def test_orders_pass_through_grazing_where_they_should(make_target, on_one_grid, offset):
    ghz = c / 12e-3 / (1 + math.sin(math.radians(30))) * (1 + offset) / 1e9
    scattered = on_one_grid(make_target(thickness=0), ghz, 30, 0, "V")
    assert scattered.total == pytest.approx(1, abs=0.002)
    assert set(powers(scattered)) == ({(0, 0), (-1, 0)} if offset > 0 else {(0, 0)})


def test_scattering_is_reciprocal(make_target, on_one_grid):
    """The wave sent back along an order returns as much along the first one's path."""
    target, ghz = make_target(), 27
    forward = on_one_grid(target, ghz, 35, 25, "H")
    index = list(powers(forward)).index((-1, 0))
    x, y = Incidence(ghz * 1e9, math.radians(35), math.radians(25), "H").order_sines(12e-3, [-1], [0])[:, 0]
    back = on_one_grid(
        target, ghz, math.degrees(math.asin(math.hypot(x, y))), math.degrees(math.atan2(-y, -x)), "V"
    )
    assert back.te[list(powers(back)).index((-1, 0))] == pytest.approx(forward.tm[index], rel=0.02)


def test_symmetry_changes_nothing(make_target, on_one_grid):
    """The same waves, by way of one, two and four parts."""
    target = make_target("pyramid", height=12, apex=60)
    normal, tilted = (on_one_grid(target, 27, theta, 0, "V", 0.7) for theta in (0, 20))
    for scattered, same in ((normal, (1e-4, 1e-3, "V")), (normal, (0, 90, "H")), (tilted, (20, 1e-3, "V"))):
        assert powers(on_one_grid(target, 27, *same, 0.7)) == pytest.approx(powers(scattered), rel=0.01)
    turned = on_one_grid(target, 27, 0, 0, "H", 0.7).turned()
    assert powers(turned) == pytest.approx(powers(normal), rel=0.01)
    assert turned.tm[0] == pytest.approx(normal.tm[0], rel=0.01)


@pytest.mark.parametrize("polarization", ["H", "V"])
def test_very_blunt_cones_are_a_plate(make_target, on_one_grid, polarization):
    target = make_target(period=6, height=0.1, apex=178)
    plate = abs(plate_reflection(target.absorber().at(0), 2e-3, 12e9, math.radians(40), polarization)) ** 2
    assert on_one_grid(target, 12, 40, 20, polarization).total == pytest.approx(plate, abs=0.003)


def test_a_coating_thinner_than_a_cell_still_absorbs_its_share(make_target, on_one_grid):
    target = make_target(period=6, height=6, apex=70, thickness=0.15)
    coarse, fine = (1 - on_one_grid(target, 15, density=density).total for density in (0.5, 2))
    assert coarse == pytest.approx(fine, rel=0.05)


def test_modes_add_up_and_follow_the_grating_equation(make_target):
    target, ghz = make_target(height=4, apex=130, thickness=1.5, eps=(1.5, 0.5)), 21
    result = solve_emissivity(target, ghz * 1e9, math.radians(30), polarizations="V", accuracy="draft")
    (point,), lobe = result.table.itertuples(), result.modes.iloc[1]
    assert result.modes.reflectivity.sum() == pytest.approx(point.reflectivity)
    assert result.modes.reflectivity[0] == pytest.approx(point.specular_reflectivity)
    assert (lobe.m, lobe.n, lobe.scattered_phi_deg) == (-1, 0, 180)
    assert math.sin(math.radians(lobe.scattered_theta_deg)) == pytest.approx(c / ghz / 12e6 - 0.5)


def test_an_order_near_grazing_is_warned_of(make_target):
    result = solve_emissivity(make_target(height=4, apex=130, eps=(1.5, 0.5)), c / 12.01e-3, accuracy="draft")
    assert any("near grazing" in warning for warning in result.warnings)


@pytest.mark.parametrize("order", [1, 1.5, 2])
def test_the_error_estimate_bounds_a_converging_sequence(order):
    values = [0.01 + 1e-3 * 2 ** (-order * level / 2) for level in range(3)]
    assert values[-1] - 0.01 <= estimate_error(values, 0) * (1 + 1e-9) < 4 * (values[-1] - 0.01)


def test_a_cancelled_sweep_keeps_its_points_and_resumes(plate_target, tmp_path, monkeypatch):
    monkeypatch.setenv("MWBENCH_CACHE", str(tmp_path))
    runs, scatter = [], infinite.scatter
    monkeypatch.setattr(infinite, "scatter", lambda *given: runs.append(given) or scatter(*given))
    cancel, finished, fractions = threading.Event(), [], []

    def sweep(**options):
        return solve_emissivity(plate_target, [11e9, 12e9], 0.3, polarizations="H", method="fdtd", **options)

    with pytest.raises(CancelledError):
        sweep(cancel=cancel, partial=lambda result: (finished.append(result), cancel.set()))
    whole = sweep(progress=lambda fraction, _: fractions.append(fraction))
    assert len(runs) == 6
    assert finished[0].table.equals(whole.table[:1])
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1

    damaged = next(tmp_path.rglob("*.run"))
    damaged.write_bytes(damaged.read_bytes().replace(b'"te": [0.', b'"te": [1.'))
    assert sweep().table.equals(whole.table)
    assert len(runs) == 7


def test_a_grid_past_memory_is_refused_before_anything_is_solved(monkeypatch):
    monkeypatch.setattr(infinite, "make_cell", None)
    with pytest.raises(LimitError, match=r"2000 GHz.* needs [\d,.]+ GB"):
        solve_emissivity(paper_target(), [10e9, 2e12])
    with pytest.raises(LimitError, match="time steps"):
        solve_emissivity(paper_target(), 1e5)


@pytest.mark.parametrize(("theta", "phi"), [(0, 0), (20, 30)])
def test_the_memory_estimate_covers_a_run(make_target, grid_of, on_one_grid, monkeypatch, theta, phi):
    target = make_target(height=20, apex=45, mu=(2, 1))
    on_one_grid(make_target(), 10)  # The kernels are loaded by now.
    monkeypatch.setattr("mwbench.models.emissivity.fdtd.steady._LONGEST", 0)
    tracemalloc.start()
    on_one_grid(target, 15, theta, phi, density=1.3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    estimate = cell_cost(
        grid_of(target, 15, 1.3), Incidence(15e9, math.radians(theta), math.radians(phi), "H")
    )
    assert peak < estimate.memory < 3 * peak


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"frequencies": [1e9, -1]}, "must lie between"),
        ({"frequencies": []}, "one or more"),
        ({"thetas": 20}, "degrees of the normal"),
        ({"thetas": [math.nan]}, "finite"),
        ({"polarizations": ["TE"]}, "are H and V"),
        ({"accuracy": "best"}, "draft, normal, fine"),
        ({"method": "closed-form"}, "only a plate"),
    ],
)
def test_bad_requests_are_refused(make_target, options, cause):
    with pytest.raises(InputError, match=cause):
        solve_emissivity(make_target(), **{"frequencies": 1e10} | options)
