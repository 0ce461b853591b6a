import numpy as np
import pytest

from mwbench.calibration.radiometer import allan_deviation
from mwbench.core.errors import InputError

TIMES = 0.5 * np.arange(40_000)
WHITE = np.random.default_rng(1).standard_normal(len(TIMES))


def test_white_noise_falls_as_the_root_of_time_and_has_no_best_time():
    result = allan_deviation(TIMES, 300 + WHITE)
    table = result.table
    assert np.all(abs(table["deviation"] - np.sqrt(0.5 / table["tau_s"])) < 3 * table["deviation_std"])
    assert not result.drift_seen
    assert "log for longer" in result.warnings[0]


def test_a_ramp_gives_its_slope_times_tau_over_root_two():
    table = allan_deviation(TIMES, 0.01 * TIMES).table
    assert table["deviation"].to_numpy() == pytest.approx(0.01 * table["tau_s"].to_numpy() / np.sqrt(2))


def test_the_best_time_with_a_steady_drift_is_the_minimum():
    # 0.5 / tau + (D tau)^2 / 2 is least at tau^3 = 0.5 / D^2.
    result = allan_deviation(TIMES, WHITE + 0.002 * TIMES)
    assert result.drift_seen
    assert result.best_time == pytest.approx(50, rel=0.1)


def test_the_best_time_with_a_random_walk_is_the_minimum():
    # Over m samples the variance is 1 / m + q^2 m / 3.
    walk = 0.03 * np.cumsum(np.random.default_rng(2).standard_normal(len(TIMES)))
    assert allan_deviation(TIMES, WHITE + walk).best_time == pytest.approx(0.5 * np.sqrt(3) / 0.03, rel=0.15)


def test_missing_samples_and_a_pause_with_a_jump_do_not_pass_for_drift():
    values, late = WHITE.copy(), TIMES > 10_000
    values[::50] = np.nan
    result = allan_deviation(TIMES + 1e5 * late, values + 100 * late)
    assert result.table["tau_s"][0] == pytest.approx(0.5)
    assert result.table["deviation"][0] == pytest.approx(1, rel=0.02)
    assert not result.drift_seen


@pytest.mark.parametrize(
    ("times", "values", "message"),
    [(TIMES[:10], WHITE[:10], "32 good samples"), (TIMES, 0 * WHITE, "constant"), (-TIMES, WHITE, "rise")],
)
def test_unusable_series_are_refused(times, values, message):
    with pytest.raises(InputError, match=message):
        allan_deviation(times, values)
