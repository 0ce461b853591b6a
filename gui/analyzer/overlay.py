"""Raw, de-embedded and model traces over each other, with the residual and markers."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from mwbench.bench.assessment import Assessment
from mwbench.bench.live import Frame
from mwbench.bench.traces import COVERAGE, Trace, flagged_ranges
from mwbench.core.files import missing_parameters
from mwbench.gui import style
from mwbench.gui.analyzer.markers import Markers
from mwbench.gui.charts import Shading, add_curve, smith_chart
from mwbench.models import ModelResult

_ENTRIES = {"S11": (0, 0), "S21": (1, 0), "S12": (0, 1), "S22": (1, 1)}
_FAINT = "#353c49"
_MODEL_COLOURS = (style.MODEL, style.SERIES[2], style.SERIES[3])


class Curves:
    """One trace on all the plots, with the check box that is also its legend."""

    def __init__(self, view: "OverlayView", colour: str, layer: int) -> None:
        # The cables turn a raw trace round and round, which would bury the others if it were as bright.
        winding = _FAINT if colour == style.RAW else colour
        self.magnitude = add_curve(view.magnitude, colour, layer=layer)
        self.second = add_curve(view.second, winding, layer=layer)
        self.reactance = add_curve(view.second, winding, dashed=True, layer=layer)
        self.smith = add_curve(view.smith, winding, layer=layer)
        self.smith_flagged = add_curve(view.smith, style.BAD, layer=layer)
        self.switch = QCheckBox()
        self.switch.setChecked(True)
        self.switch.setStyleSheet(
            f"QCheckBox {{ color: {colour}; }} "
            f"QCheckBox::indicator:checked {{ background: {colour}; border-color: {colour}; }}"
        )
        self.trace: Trace | None = None

    def draw(self, *, impedance: bool, in_ohm: bool) -> None:
        trace = self.trace
        self.switch.setVisible(trace is not None)
        shown = trace is not None and self.switch.isChecked()
        for curve in (self.magnitude, self.second, self.smith):
            curve.setVisible(shown)
        self.reactance.setVisible(shown and impedance)
        self.smith_flagged.setVisible(trace is not None and shown and bool(trace.flagged.any()))
        if trace is None or not shown:
            return
        x, values = trace.gigahertz, trace.values
        self.magnitude.setData(x, trace.decibels)
        if impedance:
            z = trace.impedance(in_ohm=in_ohm)
            self.second.setData(x, z.real, connect="all")
            self.reactance.setData(x, z.imag)
        else:
            degrees = trace.degrees
            unwrapped = np.abs(np.diff(degrees, append=degrees[-1])) < 180  # No line is drawn across a wrap.
            self.second.setData(x, degrees, connect=unwrapped)
        doubtful = trace.flagged | np.roll(trace.flagged, -1)
        self.smith.setData(values.real, values.imag, connect=~doubtful)
        if trace.flagged.any():
            self.smith_flagged.setData(values.real, values.imag, connect=doubtful)


class OverlayView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.magnitude = style.make_plot("", "Magnitude (dB)")
        self.second = style.make_plot("", "Phase (deg)")
        self.residual = style.make_plot("Frequency (GHz)", "|Residual|")
        self.smith = smith_chart()
        self.raw, self.corrected = Curves(self, style.RAW, 0), Curves(self, style.MEASURED, 2)
        self.models = [Curves(self, colour, 3 if colour == style.MODEL else 1) for colour in _MODEL_COLOURS]
        self.raw.switch.setText("Raw")
        self.corrected.switch.setText("De-embedded")
        self.residual_curve = add_curve(self.residual, style.SERIES[7])
        self.band = Shading(self.magnitude, style.MEASURED, 70)
        self._allowance = Shading(self.residual, style.MEASURED, 60)
        self.flag_shading = [Shading(plot, style.BAD, 34) for plot in self._cartesian]
        self.markers = Markers(self.magnitude, self.smith)
        self.parameter, self.form = QComboBox(), QComboBox()
        self.form.addItems(["Phase", "Impedance"])
        self._key = style.plain_label(colour=style.MUTED, wrap=False)
        self._reference = style.plain_label(colour=style.MUTED)
        self._frame: Frame | None = None
        self._results: Sequence[ModelResult] = ()
        self._scaled_for: tuple[object, ...] = ()
        self._lay_out()
        self.redraw()

    def show_frame(self, frame: Frame | None) -> None:
        like_the_last = (
            frame is not None and self._frame is not None and frame.calibration is self._frame.calibration
        )
        self._frame = frame
        if not like_the_last:
            self.show_assessment(None)
        if self.isVisible():
            self.redraw(models_too=not like_the_last)

    def show_models(self, results: Sequence[ModelResult], names: Sequence[str]) -> None:
        self._results = results
        for curves, name in zip(self.models, names, strict=False):
            curves.switch.setText(name)
        self.redraw()

    def show_assessment(self, assessment: Assessment | None) -> None:
        comparison = None if assessment is None else assessment.comparison
        self.residual_curve.setVisible(comparison is not None)
        self._allowance.clear()
        self.band.clear()
        if comparison is not None:
            x, compared = comparison.frequencies / 1e9, np.isfinite(comparison.residual)
            residual = np.where(compared, np.abs(comparison.residual), 0)
            self.residual_curve.setData(x, residual, connect=compared & np.roll(compared, -1))
            self._allowance.cover_between(x, 0 * x, np.where(compared, COVERAGE * comparison.uncertainty, 0))
            self._scale_residual(comparison.worst_error)
        if (
            assessment is not None
            and assessment.uncertainty is not None
            and self.corrected.switch.isChecked()
        ):
            row, column = self._entry
            trace = Trace.of_network(assessment.frame.measured, (row, column))
            self.band.cover_between(trace.gigahertz, *trace.band(assessment.uncertainty[:, row, column]))
        self._read_markers()

    def redraw(self, *, models_too: bool = True) -> None:
        frame, first = self._frame, self._results[0] if self._results else None
        self._offer_parameters()
        entry = self._entry
        self.raw.trace = None if frame is None else frame.raw_trace(entry)
        self.corrected.trace = None
        if frame is not None and frame.corrected is not None:
            self.corrected.trace = Trace.of_network(frame.corrected, entry, first)
        changed = [self.raw, self.corrected]
        if models_too:
            beside = None if frame is None else frame.corrected
            traces = [Trace.of_model(result, beside) for result in self._results]
            for index, curves in enumerate(self.models):
                curves.trace = traces[index] if index < len(traces) else None
            changed += self.models
        self._draw(changed)
        if models_too:
            self._read_markers()

    def rescale(self) -> None:
        self._scaled_for = ()
        self.redraw()

    def mark_resonances(self) -> None:
        if (trace := self._leading()) is not None:
            self.markers.place(trace.deepest_dips(6))

    def showEvent(self, _event: object) -> None:
        self.redraw()

    @property
    def _cartesian(self) -> tuple[pg.PlotWidget, ...]:
        return self.magnitude, self.second, self.residual

    @property
    def _entry(self) -> tuple[int, int]:
        return _ENTRIES.get(self.parameter.currentText(), (0, 0))

    def _leading(self) -> Trace | None:
        return self.corrected.trace or self.raw.trace or self.models[0].trace

    def _draw(self, changed: Sequence[Curves]) -> None:
        leading = self._leading()
        reflection = self._entry[0] == self._entry[1]
        impedance = reflection and self.form.currentText() == "Impedance"
        in_ohm = leading is None or leading.z0 is not None
        for curves in changed:
            curves.draw(impedance=impedance, in_ohm=in_ohm)
        bands = () if leading is None else flagged_ranges(leading.gigahertz, leading.flagged)
        for shading in self.flag_shading:
            shading.cover_bands(bands)
        self._key.setText("red: flagged by the calibration" if bands else "")
        if leading is not None:
            self._scale(leading, impedance, in_ohm)
            self._reference.setText(leading.reference)

    def _scale(self, leading: Trace, impedance: bool, in_ohm: bool) -> None:
        """Set the axes when what is shown changes in kind, and otherwise leave the user's zoom alone."""
        traces = [leading, *(curves.trace for curves in self.models if curves.trace)]
        span = (leading.gigahertz[0], leading.gigahertz[-1])
        kind = (
            span,
            (self._entry, self.raw.trace is None, self.corrected.trace is None),
            (impedance, in_ohm),
        )
        earlier, self._scaled_for = self._scaled_for or (None, None, None), kind
        if kind[0] != earlier[0]:
            self.magnitude.setXRange(*span, padding=0.005)
        if kind[:2] != earlier[:2]:
            levels = np.concatenate([trace.decibels[~trace.flagged] for trace in traces] + [[0.0]])
            self.magnitude.setYRange(
                max(min(levels.min() - 2, -10), -120), min(levels.max(), 60) + 2, padding=0
            )
        if kind[2] != earlier[2]:
            unit = float(np.median(leading.z0)) if leading.z0 is not None else 1.0
            label = f"R, X dashed ({'Ω' if in_ohm else 'Z0'})" if impedance else "Phase (deg)"
            self.second.getAxis("left").setLabel(label, color=style.MUTED)
            self.second.getAxis("left").setTickSpacing(*(() if impedance else (90, 90)))
            self.second.setYRange(*((-4 * unit, 8 * unit) if impedance else (-190, 190)), padding=0)

    def _scale_residual(self, largest: float) -> None:
        top = self.residual.viewRange()[1][1]
        if not top / 4 < largest < top:
            self.residual.setYRange(0, min(max(1.4 * largest, 1e-9), 2.0), padding=0)

    def _read_markers(self) -> None:
        row, column = self._entry
        self.markers.read(
            self.corrected.trace or self.raw.trace, self.models[0].trace, reflection=row == column
        )

    def _offer_parameters(self) -> None:
        names = ["S11"]
        if (frame := self._frame) is not None and frame.raw.nports == 2:
            missing = () if frame.turned is not None else missing_parameters(frame.raw)
            names = [name for name in _ENTRIES if name not in missing]
        if len(names) != self.parameter.count():
            self.parameter.clear()
            self.parameter.addItems(names)
            self.parameter.setVisible(len(names) > 1)

    def _lay_out(self) -> None:
        for plot in self._cartesian:
            plot.getAxis("left").setWidth(52)
            plot.disableAutoRange()
            plot.hideButtons()
        for plot in (self.second, self.residual):
            plot.setXLink(self.magnitude)
        for plot in (self.magnitude, self.second):
            plot.getAxis("bottom").setStyle(showValues=False)
        self.residual.setToolTip(
            "|measured - model|. The shaded area is twice the combined uncertainty of measurement and model."
        )
        self.magnitude.setToolTip("Double-click to add a marker; drag it; right-click it to remove it.")
        self.form.currentIndexChanged.connect(lambda: self.redraw())
        self.parameter.activated.connect(lambda: self.redraw())
        controls = QHBoxLayout()
        controls.addWidget(self.parameter)
        for curves in (self.raw, self.corrected, *self.models):
            curves.switch.toggled.connect(lambda: self.redraw())
            controls.addWidget(curves.switch)
        controls.addWidget(self._key)
        controls.addStretch()
        controls.addWidget(self.form)
        self.mark_button = style.make_button("Mark dips", self.mark_resonances)
        controls.addWidget(self.mark_button)
        controls.addWidget(style.make_button("Rescale", self.rescale))
        plots, side, body = QVBoxLayout(), QVBoxLayout(), QHBoxLayout()
        plots.setSpacing(0)
        for plot, share in zip(self._cartesian, (5, 3, 3), strict=True):
            plots.addWidget(plot, share)
        self.markers.table.setFixedHeight(146)
        self.smith.setMinimumWidth(360)
        side.addWidget(self.smith, 1)
        side.addWidget(self._reference)
        side.addWidget(self.markers.table)
        body.addLayout(plots, 13)
        body.addLayout(side, 7)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addLayout(controls)
        layout.addLayout(body, 1)
