"""Editing settings, and showing small tables."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QAbstractItemView,
    QGridLayout,
    QLineEdit,
    QPlainTextEdit,
    QSlider,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from mwbench.bench.parameters import leaves
from mwbench.core.errors import InputError
from mwbench.core.settings import Settings
from mwbench.gui import style

_SLIDER_STEPS = 200  # each way from the centre
_SPARE_PIXELS = 4  # for a later text of as many characters, but wider ones


class SettingsForm(QWidget):
    """A field for each chosen key of a `Settings`. `changed` carries the validated copy and the key."""

    changed = Signal(object, str)
    refused = Signal(str)

    def __init__(self, columns: int = 1) -> None:
        super().__init__()
        self.fields: dict[str, QLineEdit] = {}
        self.sliders: dict[str, QSlider] = {}
        self._columns = columns
        self._settings: Settings | None = None
        self._centres: dict[str, float] = {}
        self._spans: Mapping[str, float] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(3)

    def edit(
        self, settings: Settings | None, titles: Mapping[str, str], spans: Mapping[str, float] | None = None
    ) -> None:
        """Show the keys in `titles`. Those in `spans` get a slider that reaches that far each way."""
        self._settings, self._spans = settings, spans or {}
        if list(titles) != list(self.fields):
            self._build(titles)
        self._show_values()
        for key in self.sliders:
            self._centre_slider(key)

    def _build(self, titles: Mapping[str, str]) -> None:
        while (item := self._grid.takeAt(0)) is not None:
            if (widget := item.widget()) is not None:
                widget.hide()
                widget.deleteLater()
        self.fields, self.sliders = {}, {}
        for index, (key, title) in enumerate(titles.items()):
            row, column = index // self._columns, 3 * (index % self._columns)
            field = self.fields[key] = QLineEdit()
            field.setAccessibleName(title)
            field.setToolTip(style.markup(key))
            field.editingFinished.connect(partial(self._typed, key))
            self._grid.addWidget(style.plain_label(title, style.MUTED, wrap=False), row, column)
            self._grid.addWidget(field, row, column + 1)
            if self._spans:
                field.setFixedWidth(88)
            if key in self._spans:
                slider = self.sliders[key] = QSlider(Qt.Orientation.Horizontal)
                slider.setRange(-_SLIDER_STEPS, _SLIDER_STEPS)
                slider.setAccessibleName(title)
                slider.valueChanged.connect(partial(self._dragged, key))
                self._grid.addWidget(slider, row, column + 2)

    def _show_values(self, only: str | None = None) -> None:
        values = {} if self._settings is None else dict(leaves(self._settings.to_table()))
        for key, field in self.fields.items():
            # What is being typed in another field is left alone.
            if key == only or (only is None and not field.isModified()):
                value = values.get(key, "")
                field.setText(f"{value:.10g}" if isinstance(value, float) else str(value))
                field.setCursorPosition(0)

    def _centre_slider(self, key: str) -> None:
        if self._settings is not None:
            self._centres[key] = self._settings.value_of(key)
            with QSignalBlocker(self.sliders[key]):
                self.sliders[key].setValue(0)

    def _typed(self, key: str) -> None:
        field = self.fields.get(key)
        if field is None or not field.isModified():
            return
        try:
            self._apply(key, field.text().strip() or None)
        except InputError as error:
            self._show_values(key)
            self.refused.emit(str(error))
        if key in self.sliders:
            self._centre_slider(key)

    def _dragged(self, key: str, position: int) -> None:
        value = self._centres[key] + self._spans[key] * position / _SLIDER_STEPS
        # Past what the geometry allows, the value simply stays at the last possible one.
        with suppress(InputError):
            self._apply(key, float(f"{value:.5g}") if position else self._centres[key])

    def _apply(self, key: str, value: Any) -> None:
        if self._settings is not None:
            self._settings = self._settings.with_values({key: value})
            self._show_values(key)
            self.changed.emit(self._settings, key)


class TextTable(QTableWidget):
    """Read-only cells of plain text."""

    def __init__(self, heads: Sequence[str] = ()) -> None:
        super().__init__()
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(20)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(
            Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        )
        self.horizontalHeader().setMinimumSectionSize(20)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setWordWrap(False)
        self._heads: list[str] = []
        self._longest: dict[int, int] = {}  # characters, by column
        self.set_heads(heads)

    def set_heads(self, heads: Sequence[str]) -> None:
        if list(heads) != self._heads:
            self._heads = list(heads)
            self.setColumnCount(len(heads))
            self.setHorizontalHeaderLabels(self._heads)
            self.resizeColumnsToContents()

    def set_rows(self, rows: Iterable[Sequence[str]]) -> None:
        rows = list(rows)
        if len(rows) != self.rowCount():
            self.setRowCount(len(rows))
            self._longest.clear()
        for row, cells in enumerate(rows):
            for column, text in enumerate(cells):
                if (item := self.item(row, column)) is None:
                    self.setItem(row, column, QTableWidgetItem(text))
                elif item.text() != text:
                    item.setText(text)
        # Qt's own fitting measures the whole table after each changed cell, and makes live columns jitter.
        for column, texts in enumerate(zip(*rows, strict=False)):
            if (longest := max(map(len, texts))) > self._longest.get(column, -1):
                self._longest[column] = longest
                head = self.horizontalHeader().sectionSizeHint(column)
                self.setColumnWidth(column, max(head, self.sizeHintForColumn(column) + _SPARE_PIXELS))

    def rows(self) -> list[list[str]]:
        cells = [
            [self.item(row, column) for column in range(self.columnCount())] for row in range(self.rowCount())
        ]
        return [[item.text() if item else "" for item in row] for row in cells]


class PlainText(QPlainTextEdit):
    """Read-only lines that keep their scroll position as they are refreshed."""

    def __init__(self) -> None:
        super().__init__(readOnly=True)

    def show_lines(self, lines: Iterable[str]) -> None:
        text, position = "\n".join(lines), self.verticalScrollBar().value()
        if text != self.toPlainText():
            self.setPlainText(text)
            self.verticalScrollBar().setValue(position)
