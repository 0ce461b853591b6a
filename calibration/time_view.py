"""The time-domain view of a sweep, and gating in time.

    h(t) = sum_k w_k S(f_k) exp(j 2 pi f_k t) / sum_k w_k

with a Kaiser window w, so that a lone echo of size a at delay t peaks at |h(t)| = a. Times are as
measured: there and back for a reflection. The sweep must be evenly spaced; h repeats every 1 / step, and
echoes closer than about 2 / bandwidth merge.
"""

from typing import TYPE_CHECKING

import numpy as np
import scipy
import skrf
from skrf import time as skrf_time

from mwbench.calibration.prediction import continued
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.core.networks import flagged_bands, flagged_points, make_network, set_labels
from mwbench.core.units import format_quantity

if TYPE_CHECKING:
    import pandas as pd

_MIN_POINTS = 8
_KAISER_BETA = 6.0
_OVERSAMPLING = 4
_MIN_GATE = 4  # time samples of 1 / bandwidth
_GATE_SHAPE = ("tukey", 0.5)  # flat over its middle half; scikit-rf's own default is flat nowhere
_EDGE = 1.0  # gating smears the sweep by about this many times 1 / width
_FLOOR = 1e-15


def time_domain(
    network: skrf.Network, *, low_pass: bool = False, beta: float = _KAISER_BETA
) -> "pd.DataFrame":
    """Columns time_s, then for each parameter its impulse response, as s11 (magnitude) and s11_db.

    `low_pass` needs a sweep whose start equals its step. It doubles the resolution, gives s11 its sign, and
    adds the step response s11_step and, for reflections, s11_ohm. `beta` = 0 is no window.
    """
    import pandas as pd  # Correcting files should not wait for this import.

    step = _even_step(network.f)
    if not 0 <= beta <= 40:
        raise InputError(f"the window's beta must be from 0 to 40, not {beta}")
    spectrum = _two_sided(network, step) if low_pass else network.s
    window = scipy.signal.windows.kaiser(len(spectrum), beta)
    count = _OVERSAMPLING * len(spectrum)
    early = count // 10
    times = (np.arange(count) - early) / (count * step)
    response = np.roll(np.fft.ifft(spectrum * window[:, None, None], count, axis=0), early, axis=0)
    # The two-sided spectrum starts below zero, which turns the phase of a response that is really real.
    turn = np.exp(-2j * np.pi * (len(window) // 2) * step * times)[:, None, None]
    shown = (response * turn).real if low_pass else np.abs(response)
    columns = {"time_s": times}
    for i, j in np.ndindex(network.s.shape[1:]):
        name, impulse = f"s{i + 1}{j + 1}", shown[:, i, j] * count / window.sum()
        columns[name] = impulse
        columns[f"{name}_db"] = 20 * np.log10(np.maximum(np.abs(impulse), _FLOOR))
        if low_pass:
            columns[f"{name}_step"] = rise = np.cumsum(shown[:, i, j])
            if i == j:
                columns[f"{name}_ohm"] = network.z0[0, i].real * (1 + rise) / np.maximum(1 - rise, _FLOOR)
    return pd.DataFrame(columns)


def time_gate(
    network: skrf.Network, start: float, stop: float, *, reject: bool = False, parameter: str | None = None
) -> skrf.Network:
    """Keep what arrives from `start` to `stop` seconds, or with `reject` remove it.

    The gate is flat over its middle half. All parameters are gated unless one, such as "S11", is named.
    The ends of the sweep rest on a prediction of what lies beyond them, and are flagged.
    """
    frequencies, step = network.f, _even_step(network.f)
    width, narrowest = stop - start, _MIN_GATE / (step * len(frequencies))
    if not narrowest <= width < 1 / step:
        limits = " to ".join(format_quantity(limit, "time", 3) for limit in (narrowest, 1 / step))
        raise InputError(
            f"the gate is {format_quantity(width, 'time', 3)} wide, but this sweep allows {limits}"
        )
    places = {f"S{i + 1}{j + 1}": (i, j) for i, j in np.ndindex(network.s.shape[1:])}
    if parameter is not None and parameter.upper() not in places:
        raise InputError(f"a {network.nports}-port has no parameter {parameter!r}")
    # Gating about time zero lets the gate lie anywhere, and an echo at its centre pass unchanged.
    delay = np.exp(-1j * np.pi * frequencies * (start + stop))
    centre_gain = _gate_about_zero(np.ones_like(delay), step, width)
    gated = network.copy()
    for i, j in places.values() if parameter is None else [places[parameter.upper()]]:
        kept = delay * _gate_about_zero(network.s[:, i, j] / delay, step, width) / centre_gain
        gated.s[:, i, j] = network.s[:, i, j] - kept if reject else kept
    edges = np.minimum(frequencies - frequencies[0], frequencies[-1] - frequencies) < _EDGE / width
    span = " to ".join(format_quantity(time, "time") for time in (start, stop))
    gated.comments = f"{network.comments or ''}\nTime gate: {'removed' if reject else 'kept'} {span}"
    return set_labels(gated, flagged=flagged_bands(frequencies, edges | flagged_points(network)))


def _gate_about_zero(values: ComplexArray, step: float, width: float) -> ComplexArray:
    margin = len(values) // 2
    longer = continued(values, margin, margin)
    network = make_network(step * np.arange(1, len(longer) + 1), longer)
    gated = skrf_time.time_gate(
        network, center=0, span=width, t_unit="s", window=_GATE_SHAPE, fft_window=("kaiser", _KAISER_BETA)
    )
    return np.asarray(gated.s[margin:-margin, 0, 0])


def _even_step(frequencies: FloatArray) -> float:
    if len(frequencies) < _MIN_POINTS:
        raise InputError(f"the time domain needs at least {_MIN_POINTS} points, not {len(frequencies)}")
    even, step = np.linspace(frequencies[0], frequencies[-1], len(frequencies), retstep=True)
    if np.abs(frequencies - even).max() > 0.01 * step:
        raise InputError("the time domain needs evenly spaced frequencies")
    return float(step)


def _two_sided(network: skrf.Network, step: float) -> ComplexArray:
    """The spectrum of a real response, from minus the top frequency to plus it."""
    first = network.f[0] / step
    if min(abs(first), abs(first - 1)) > 0.01:
        raise InputError("a low-pass response needs a sweep whose start equals its step")
    s = network.s
    if first > 0.5:
        # The real part is even in frequency: a + b f^2 + c f^4 through the first three points.
        s = np.concatenate([(1.5 * s[:1] - 0.6 * s[1:2] + 0.1 * s[2:3]).real, s])
    return np.concatenate([s[:0:-1].conj(), s])
