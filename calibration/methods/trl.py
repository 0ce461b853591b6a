"""TRL, LRL and multiline TRL, by the batched solver or by one of scikit-rf's."""

import warnings

import numpy as np
from skrf.calibration import NISTMultilineTRL, TUGMultilineTRL

from mwbench.calibration import multiline
from mwbench.calibration.error_terms import Boxes, ErrorTerms
from mwbench.calibration.kit import Kit
from mwbench.calibration.methods.switching import check_switch_terms, switch_terms
from mwbench.calibration.methods.trl_checks import Evidence, check_trl
from mwbench.calibration.propagation import eps_eff_of
from mwbench.calibration.readings import Readings
from mwbench.calibration.solution import Estimate, Solution
from mwbench.calibration.standards import line_lengths
from mwbench.calibration.switch_terms import unterminate
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import CalibrationError
from mwbench.core.networks import make_network


def solve(kit: Kit, readings: Readings) -> Solution:
    assert kit.reflect is not None and kit.eps_eff is not None  # Kit has checked.
    frequencies = readings.frequencies
    extra = np.array(list(line_lengths(kit).values())) - kit.thru.length
    switch_flags, switch_findings = check_switch_terms(kit, readings)
    switch, lines, reflect = _unterminated(kit, readings)
    choices = multiline.choose(
        frequencies,
        lines,
        reflect,
        extra,
        eps_eff=kit.eps_eff,
        reflect_estimate=kit.reflect.sign,
        reflect_offset=kit.reflect.offset,
    )
    solved = multiline.solve(lines, reflect, extra, choices)
    if kit.solver != "batched":
        solved = _solve_with_skrf(kit, frequencies, lines, reflect, extra, solved)

    def resolve(changed: Readings) -> Estimate:
        switch, lines, reflect = _unterminated(kit, changed)
        boxes, gamma, _ = multiline.solve(lines, reflect, extra, choices)
        return Estimate(ErrorTerms.from_boxes(boxes, switch), gamma)

    estimate = Estimate(ErrorTerms.from_boxes(solved.boxes, switch), solved.gamma)
    flagged, findings, checks = check_trl(Evidence(kit, readings, extra, estimate.terms, solved, choices))
    return Solution(estimate, flagged | switch_flags, [*switch_findings, *findings], resolve, checks)


def _unterminated(kit: Kit, readings: Readings) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """The switch terms, and the lines and the reflect without them."""
    switch = switch_terms(kit, readings)
    lines = np.array([readings.raw[name] for name in line_lengths(kit)])
    return switch, unterminate(lines, switch), unterminate(readings.raw["reflect"], switch)


def _solve_with_skrf(
    kit: Kit,
    frequencies: FloatArray,
    lines: ComplexArray,
    reflect: ComplexArray,
    extra: FloatArray,
    guide: multiline.Solved,
) -> multiline.Solved:
    """The batched solution gives it a start, and the sign of the reflect, which it does not follow."""
    if frequencies[0] == 0:
        raise CalibrationError(f'the {kit.solver} solver cannot start at 0 Hz: use solver = "batched"')
    thru, *others, terminated = (make_network(frequencies, s) for s in (*lines, reflect))
    start = complex(eps_eff_of(guide.gamma, frequencies)[0])
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No switch terms")
            if kit.solver == "tug":
                peer = TUGMultilineTRL([thru, *others], extra, start, terminated, reflect_est=-1)
            else:
                peer = NISTMultilineTRL([thru, terminated, *others], [-1], extra, er_est=start)
            boxes, gamma = Boxes.from_skrf(peer.coefs), peer.gamma
    except (ArithmeticError, ValueError) as error:
        raise CalibrationError(f'the {kit.solver} solver failed ({error}): use solver = "batched"') from error
    if not np.isfinite(boxes.reflection_tracking).any():
        raise CalibrationError(f'the {kit.solver} solver finds no solution here: use solver = "batched"')
    sign = np.where((boxes.reflection_tracking[0] / guide.boxes.reflection_tracking[0]).real < 0, -1, 1)
    boxes = boxes._replace(
        source_match=sign * boxes.source_match, reflection_tracking=sign * boxes.reflection_tracking
    )
    return multiline.Solved(boxes, gamma, guide.reflect)
