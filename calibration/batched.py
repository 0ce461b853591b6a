"""The batched multiline solver as a scikit-rf calibration, for scripts that are built on scikit-rf."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import skrf
from skrf.calibration import EightTerm

from mwbench.calibration import multiline
from mwbench.calibration.propagation import eps_eff_of
from mwbench.core.arrays import ComplexArray
from mwbench.core.errors import InputError


class BatchedMultilineTRL(EightTerm):  # type: ignore[misc]
    """Multiline TRL with the leading arguments of `TUGMultilineTRL`, solved at all frequencies at once.

    The first line is the thru. As there, the planes are at its ends, and `reflect_offset` counts from them;
    subtract the thru's length from all lengths for its centre. Other keywords, such as `switch_terms`, go to
    `EightTerm`. `calibrate` gives the same solution with its checks, flags and labels.
    """

    family = "TRL"

    def __init__(
        self,
        line_meas: Sequence[skrf.Network],
        line_lengths: Sequence[float],
        er_est: complex,
        reflect_meas: skrf.Network,
        reflect_est: complex = -1,
        reflect_offset: float = 0.0,
        **kwargs: Any,
    ) -> None:
        if len(line_meas) != len(line_lengths) or len(set(line_lengths)) < 2:
            raise InputError("give one length for each line, and at least two different lengths")
        if not complex(er_est).real > 0:
            raise InputError(f"the estimate of eps_eff must be above zero, not {er_est}")
        self.line_lengths, self.er_est = np.array(line_lengths, dtype=float), complex(er_est)
        self.reflect_est, self.reflect_offset = complex(reflect_est), reflect_offset
        measured = [*line_meas, reflect_meas]
        super().__init__(measured=measured, ideals=[], self_calibration=True, **kwargs)
        self._gamma: ComplexArray | None = None

    def run(self) -> None:
        sweeps = np.array([network.s for network in self.measured_unterminated])
        lines, reflect, thru_length = sweeps[:-1], sweeps[-1], self.line_lengths[0]
        extra = self.line_lengths - thru_length
        choices = multiline.choose(
            self.frequency.f,
            lines,
            reflect,
            extra,
            eps_eff=self.er_est.real,
            reflect_estimate=self.reflect_est,
            reflect_offset=self.reflect_offset - thru_length / 2,
        )
        boxes, self._gamma, _ = multiline.solve(lines, reflect, extra, choices)
        to_ends = np.exp(self._gamma * thru_length)
        self._coefs = boxes._replace(
            source_match=boxes.source_match * to_ends,
            reflection_tracking=boxes.reflection_tracking * to_ends,
            tracking=boxes.tracking * to_ends,
        ).to_skrf()
        for index, way in enumerate(("forward", "reverse")):
            measured = self.switch_terms is not None
            self._coefs[f"{way} switch term"] = (
                self.switch_terms[index].s[:, 0, 0] if measured else 0 * to_ends
            )
            self._coefs[f"{way} isolation"] = self.isolation.s[:, 1 - index, index]

    @property
    def gamma(self) -> ComplexArray:
        """The lines' propagation constant, in 1/m."""
        if self._gamma is None:
            self.run()
        return np.asarray(self._gamma)

    @property
    def er_eff(self) -> ComplexArray:
        return eps_eff_of(self.gamma, self.frequency.f)
