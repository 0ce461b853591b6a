"""The page: edit a target, solve it in the background, and see each point as it is finished."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from threading import Event
from time import monotonic

from PySide6.QtWidgets import QHBoxLayout, QPushButton, QTabWidget, QVBoxLayout, QWidget

from mwbench.bench import emissivity as shown
from mwbench.bench.emissivity_job import Outcome, Outputs
from mwbench.bench.emissivity_measured import MeasuredReflectivity, measured_reflectivity, parse_gate
from mwbench.core.errors import MwbenchError
from mwbench.core.progress import Progress
from mwbench.gui import style
from mwbench.gui.background import Background, Mailbox
from mwbench.gui.dialogs import ask_file_to_read, ask_file_to_write
from mwbench.gui.emissivity.inputs import MeasuredForm, SweepForm, TargetForm
from mwbench.gui.emissivity.views import CurvesView, FieldsView
from mwbench.gui.forms import PlainText, TextTable
from mwbench.models.emissivity import Target

_INPUTS_WIDTH = 350
_MOST_ROWS = 2000  # in a table on the screen; a saved one has them all


class EmissivityPage(QWidget):
    def __init__(self, target: Target | None = None, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.outcome: Outcome | None = None
        self.measured: MeasuredReflectivity | None = None
        self.background, self._files = Background(self), Background(self)  # Files need not wait for a solve.
        self._points = Mailbox(self)
        self.banner, self.busy = style.Banner(), style.BusyBar(self.background)
        self.target_form = TargetForm(target or shown.example_target())
        self.sweep_form, self.measured_form = SweepForm(), MeasuredForm()
        self.title = style.plain_label("Nothing is solved yet.", style.MUTED)
        self.curves, self.fields, self.notes = CurvesView(), FieldsView(), PlainText()
        self.table, self.orders, self.tabs = TextTable(shown.HEADS), TextTable(shown.MODE_HEADS), QTabWidget()
        self.solve_button = self._button("Solve", self.solve, primary=True)
        self.overlay_button = self._button("Overlay", self.overlay)
        self.save_button = self._button("Save results…", self._ask_save_results)
        self._lay_out()

        for background in (self.background, self._files):
            background.failed.connect(self.banner.show_error)
        self.background.busy_changed.connect(self.solve_button.setDisabled)
        self._points.received.connect(self._show_outcome)
        self.target_form.shape.currentTextChanged.connect(self.sweep_form.offer_for)
        self.sweep_form.offer_for(self.target_form.shape.currentText())
        self._refresh()

    def solve(self) -> None:
        job = self.sweep_form.job(self.target_form.target())

        def work(progress: Progress, cancel: Event) -> None:
            job.run(_with_time_left(progress), cancel, partial=self._points.post)

        self.background.submit(work)

    def overlay(self) -> None:
        form = self.measured_form
        (target, plate, empty), gate = form.paths(), form.gate.text().strip()
        times, parameter = parse_gate(gate) if gate else None, form.parameter.currentText()
        work = partial(measured_reflectivity, target, plate, empty=empty, gate=times, parameter=parameter)
        self._files.submit(lambda _progress, _cancel: work(), self._show_measured)

    def save_results(self, path: Path) -> None:
        """The table to a .csv or .json name, or else the plot."""
        outcome, measured = self.outcome, self.measured

        def work(_progress: Progress, _cancel: Event) -> None:
            if outcome is not None and path.suffix.lower() in (".csv", ".json"):
                Outputs(table=path).keep(outcome)
            elif outcome is not None:
                Outputs(plot=path).draw(outcome, measured)

        self._files.submit(work, lambda _: self.banner.show_notice(f"Saved {path}"))

    def shutdown(self) -> None:
        for background in (self.background, self._files):
            background.shutdown()

    def _button(self, text: str, action: Callable[[], None], *, primary: bool = False) -> QPushButton:
        def guarded() -> None:
            self.banner.clear()
            try:
                action()
            except MwbenchError as error:
                self.banner.show_error(str(error))

        return style.make_button(text, guarded, primary=primary)

    def _lay_out(self) -> None:
        self.target_form.add_row(
            "", self._button("Open…", self._ask_open), self._button("Save…", self._ask_save)
        )
        self.sweep_form.add_row("", self.solve_button, self.save_button)
        self.measured_form.add_row(
            "", self.overlay_button, self._button("Remove", partial(self._show_measured, None))
        )
        inputs = QVBoxLayout()
        for form in (self.target_form, self.sweep_form, self.measured_form):
            form.setFixedWidth(_INPUTS_WIDTH)
            inputs.addWidget(form)
        inputs.addStretch()
        views = (self.curves, "Reflectivity"), (self.table, "Table"), (self.orders, "Floquet orders")
        for view, name in (*views, (self.fields, "Fields of the last beam")):
            self.tabs.addTab(view, name)
        self.notes.setFixedHeight(58)
        results = QVBoxLayout()
        for widget in (self.banner, self.title, self.tabs, self.notes, self.busy):
            results.addWidget(widget, widget is self.tabs)
        columns = QHBoxLayout(self)
        columns.addLayout(inputs)
        columns.addLayout(results, 1)

    def _ask_open(self) -> None:
        if (path := ask_file_to_read(self, "Open a target", "Targets (*.toml)")) is not None:
            self.target_form.show_target(Target.load(path))

    def _ask_save(self) -> None:
        target = self.target_form.target()
        if (path := ask_file_to_write(self, "Save the target", "target.toml")) is not None:
            target.save(path)

    def _ask_save_results(self) -> None:
        title = "Save a table (.csv, .json) or a plot (.png, .svg, .pdf)"
        if (path := ask_file_to_write(self, title, "emissivity.csv")) is not None:
            self.save_results(path)

    def _show_outcome(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.title.setText(outcome.title)
        self.table.set_heads(outcome.heads)
        self.table.set_rows(shown.text_rows(outcome.table.head(_MOST_ROWS)))
        if outcome.modes is not None:
            self.orders.set_rows(shown.mode_rows(outcome.modes.head(_MOST_ROWS)))
        if outcome.beam is not None:
            self.fields.draw(outcome.beam)
        self._refresh()

    def _show_measured(self, measured: MeasuredReflectivity | None) -> None:
        self.measured = measured
        self._refresh()

    def _refresh(self) -> None:
        outcome, measured = self.outcome, self.measured
        self.curves.draw(outcome, measured)
        self.save_button.setEnabled(outcome is not None)
        finite = outcome is not None and outcome.beam is not None
        self.tabs.setTabVisible(self.tabs.indexOf(self.orders), not finite)
        self.tabs.setTabVisible(self.tabs.indexOf(self.fields), finite)
        notes = [f"Warning: {text}" for source in (outcome, measured) if source for text in source.warnings]
        if outcome is not None and max(self.table.rowCount(), self.orders.rowCount()) == _MOST_ROWS:
            notes.append(f"The tables show their first {_MOST_ROWS} rows; a saved table has them all.")
        if measured is not None:
            notes.append(f"The overlay ({measured.label}) is gated from {measured.describe_gate()}.")
        self.notes.show_lines(notes)
        self.notes.setVisible(bool(notes))


def _with_time_left(progress: Progress) -> Progress:
    """Times from the first report on, so that points found on disk do not count as fast work."""
    first: list[tuple[float, float]] = []

    def report(fraction: float, step: str) -> None:
        if not first:
            first.append((monotonic(), fraction))
        elapsed, done = monotonic() - first[0][0], fraction - first[0][1]
        if elapsed > 2 and done > 0:
            left = elapsed / done * (1 - fraction)
            step += f"; about {left:.0f} s left" if left < 100 else f"; about {left / 60:.0f} min left"
        progress(fraction, step)

    return report
