"""Moving a solved calibration to the planes and the impedance that the kit asks for.

Each step is a two-port folded into the error terms, in this order: a length of the measured line; a step
from the line's impedance Zc to Z, which reflects (Z - Zc) / (Z + Zc) (pseudo-waves, so that a complex Zc
needs no special care); a port extension. From a capacitance per length C, Zc = gamma / (j w C), which
holds while the substrate's own loss is small.
"""

import numpy as np

from mwbench.calibration.error_terms import ErrorTerms
from mwbench.calibration.grids import describe_grid
from mwbench.calibration.kit import Kit
from mwbench.calibration.twoports import cascade, matched_line, matrix
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.core.files import Column, read_table
from mwbench.core.units import format_quantity

_IMPEDANCE_COLUMNS = (
    Column("frequency", kind="frequency"),
    Column("z0_ohm", aliases=("z0", "impedance", "impedance_ohm", "z0_re_ohm", "z0_re")),
    Column("z0_im_ohm", aliases=("z0_im",), optional=True),
)


def line_impedance(kit: Kit, frequencies: FloatArray) -> ComplexArray | None:
    """The impedance of the lines, where the kit gives it without the help of gamma."""
    source = kit.renormalise
    if source is None or source.capacitance_per_metre:
        return None
    if source.microstrip:
        return source.microstrip.model(frequencies).impedance.astype(complex)
    if source.table is None:
        return np.full(len(frequencies), source.impedance, dtype=complex)
    table = read_table(source.table, _IMPEDANCE_COLUMNS).sort_values("frequency")
    known = table["frequency"].to_numpy()
    if frequencies[0] < known[0] * (1 - 1e-9) or frequencies[-1] > known[-1] * (1 + 1e-9):
        raise InputError(f"{source.table} does not cover the sweep's {describe_grid(frequencies)}")
    if (table["z0_ohm"] <= 0).any():
        raise InputError(f"{source.table} holds an impedance that is not above zero")
    impedance = table["z0_ohm"] + 1j * table.get("z0_im_ohm", 0.0)
    return np.asarray(np.interp(frequencies, known, impedance), dtype=complex)


@np.errstate(all="ignore")  # A capacitance gives none at DC.
def solved_impedance(
    kit: Kit, frequencies: FloatArray, gamma: ComplexArray | None, given: ComplexArray | None
) -> ComplexArray | None:
    if gamma is None or kit.renormalise is None or kit.renormalise.capacitance_per_metre is None:
        return given
    return gamma / (2j * np.pi * frequencies * kit.renormalise.capacitance_per_metre)


@np.errstate(all="ignore")
def moved(
    kit: Kit,
    frequencies: FloatArray,
    terms: ErrorTerms,
    gamma: ComplexArray | None,
    given: ComplexArray | None,
) -> ErrorTerms:
    """`terms` are at the method's own planes; `given` is from `line_impedance`."""
    if not (kit.renormalise or kit.extension or any(_shifts(kit))):
        return terms
    adapters = [matched_line(1 if gamma is None else np.exp(-gamma * shift)) for shift in _shifts(kit)]
    impedance = solved_impedance(kit, frequencies, gamma, given)
    if kit.renormalise and impedance is not None:
        step = (kit.renormalise.to - impedance) / (kit.renormalise.to + impedance)
        passage = np.sqrt(1 - step**2)
        adapters = [cascade(adapter, matrix(step, passage, passage, -step)) for adapter in adapters]
    for extension in kit.extension:
        loss_db = extension.loss_db * np.sqrt(frequencies / extension.loss_frequency)
        line = matched_line(10 ** (-loss_db / 20) * np.exp(-2j * np.pi * frequencies * extension.delay))
        adapters[extension.port - 1] = cascade(adapters[extension.port - 1], line)
    return terms.extended(*adapters)


def result_impedance(kit: Kit) -> float | None:
    """None where results are referred to the lines' own impedance."""
    if kit.method != "trl":
        return kit.system_impedance
    return kit.renormalise.to if kit.renormalise else None


def describe_planes(kit: Kit) -> str:
    start = {"trl": kit.plane, "2x-thru": "centre of the 2x-thru"}.get(kit.method, "that of the standards")
    shifts = [
        f"port {port} moved {format_quantity(abs(shift), 'length')} {'inwards' if shift > 0 else 'outwards'}"
        for port, shift in enumerate(kit.shift, 1)
        if shift
    ]
    extensions = [
        f"port {each.port} extended by {format_quantity(each.delay, 'time')}" for each in kit.extension
    ]
    return ", ".join([start, *shifts, *extensions])


def _shifts(kit: Kit) -> tuple[float, float]:
    start = -kit.thru.length / 2 if kit.plane == "thru-ends" else 0.0
    return start + kit.shift[0], start + kit.shift[1]
