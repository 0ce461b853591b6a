"""Colours, and the plots and small widgets that every page is made of."""

import html
from collections.abc import Callable

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import (
    QApplication,
    QFrame,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QToolButton,
    QWidget,
)

from mwbench.gui.background import Background

WINDOW = "#1b1f27"
PANEL = "#242a35"
CANVAS = "#12151b"
BORDER = "#39414f"
TEXT = "#dde2ea"
MUTED = "#94a0b2"
ACCENT = "#3d8bfd"
GOOD = "#4cc38a"
WARNING = "#f0b429"
BAD = "#f2685f"

# Trace colours that stay apart with the common kinds of colour blindness.
RAW = "#6f7b8d"
MEASURED = "#56b4e9"
MODEL = "#f5a623"
SERIES = (MEASURED, MODEL, "#2fc79b", "#d98cc0", "#f0e442", "#e8703a", "#a99bf5", "#c9d1dc")

_SHEET = f"""
QWidget {{ font-size: 12px; }}
QGroupBox {{ border: 1px solid {BORDER}; border-radius: 5px; margin-top: 9px; padding-top: 5px;
             font-weight: 600; }}
QGroupBox::title {{ subcontrol-origin: margin; left: 8px; padding: 0 4px; color: {MUTED}; }}
QPushButton {{ background: {PANEL}; border: 1px solid {BORDER}; border-radius: 4px; padding: 4px 10px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {ACCENT}; }}
QPushButton:checked, QPushButton[primary="true"] {{ background: #2563c4; color: white; }}
QPushButton:disabled {{ background: {WINDOW}; color: #5d6777; }}
QLineEdit {{ background: {CANVAS}; border: 1px solid {BORDER}; border-radius: 3px; padding: 2px 4px; }}
QLineEdit:focus {{ border-color: {ACCENT}; }}
QComboBox {{ background: {PANEL}; padding: 2px 6px; }}
QCheckBox::indicator, QListView::indicator {{ width: 10px; height: 10px; border: 1px solid {MUTED};
                                              border-radius: 3px; }}
QCheckBox::indicator:checked, QListView::indicator:checked {{ background: {ACCENT}; border-color: {ACCENT}; }}
QTabWidget::pane {{ border: 0; border-top: 1px solid {BORDER}; }}
QTabBar::tab {{ padding: 5px 12px; color: {MUTED}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {TEXT}; border-bottom-color: {ACCENT}; }}
QProgressBar {{ background: {CANVAS}; border: 0; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {ACCENT}; border-radius: 3px; }}
QHeaderView::section {{ background: {PANEL}; color: {MUTED}; border: 0; padding: 2px 6px; }}
QTableView, QListView {{ border: 1px solid {BORDER}; gridline-color: {PANEL}; }}
QScrollArea {{ border: 0; }}
"""


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    palette = QPalette(QColor(PANEL), QColor(WINDOW))
    role = QPalette.ColorRole
    for part in (role.WindowText, role.Text, role.ButtonText, role.ToolTipText):
        palette.setColor(part, QColor(TEXT))
        palette.setColor(QPalette.ColorGroup.Disabled, part, QColor("#5d6777"))
    palette.setColor(role.Base, QColor(CANVAS))
    palette.setColor(role.AlternateBase, QColor(WINDOW))
    palette.setColor(role.ToolTipBase, QColor(PANEL))
    palette.setColor(role.PlaceholderText, QColor(RAW))
    palette.setColor(role.Highlight, QColor("#2563c4"))
    palette.setColor(role.HighlightedText, QColor("white"))
    application.setPalette(palette)
    application.setStyleSheet(_SHEET)
    pg.setConfigOptions(background=CANVAS, foreground=MUTED)


def markup(text: str) -> str:
    """Text made safe for pyqtgraph's titles and legends, and for tool tips, which all read HTML."""
    return f"<span>{html.escape(text)}</span>"


def tint(colour: str, alpha: int) -> QColor:
    """A see-through colour for bands and shading."""
    shade = QColor(colour)
    shade.setAlpha(alpha)
    return shade


def make_plot(x_label: str, y_label: str, *, legend: bool = False) -> pg.PlotWidget:
    """A plot whose axes show values as given: put the unit in the label. One-pixel pens draw fastest."""
    widget = pg.PlotWidget(background=CANVAS)
    plot = widget.getPlotItem()
    for side, text in (("bottom", x_label), ("left", y_label)):
        axis = plot.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setPen(BORDER)
        axis.setTextPen(MUTED)
        axis.setTickPen(RAW)
        axis.setStyle(maxTickLevel=1)
        if text:
            axis.setLabel(markup(text), color=MUTED)
    plot.showGrid(x=True, y=True, alpha=0.3)
    plot.layout.setContentsMargins(2, 8, 10, 2)
    if legend:
        plot.addLegend(offset=(-8, 8), labelTextColor=TEXT, brush=tint(CANVAS, 210), verSpacing=-4)
    return widget


def plain_label(text: str = "", colour: str | None = None, *, wrap: bool = True) -> QLabel:
    """A label that never reads its text as HTML."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setWordWrap(wrap)
    label.setText(text)
    if colour is not None:
        label.setStyleSheet(f"color: {colour};")
    return label


def restyle(widget: QWidget, sheet: str) -> None:
    """Setting a style sheet is slow, even if it is the same one."""
    if widget.styleSheet() != sheet:
        widget.setStyleSheet(sheet)


def make_button(text: str, action: Callable[[], object], *, primary: bool = False) -> QPushButton:
    button = QPushButton(text)
    button.setProperty("primary", primary)
    button.clicked.connect(lambda: action())
    return button


class Banner(QFrame):
    """An error or a notice across the top of a page. It stays until dismissed, and blocks nothing."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.is_error = False
        self._label = plain_label()
        dismiss = QToolButton()
        dismiss.setText("Dismiss")
        dismiss.setAutoRaise(True)
        dismiss.clicked.connect(self.clear)
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 3, 4, 3)
        row.addWidget(self._label, 1)
        row.addWidget(dismiss)
        self.hide()

    def text(self) -> str:
        return self._label.text()

    def show_error(self, text: str) -> None:
        self._show(text, is_error=True)

    def show_notice(self, text: str) -> None:
        self._show(text, is_error=False)

    def clear(self) -> None:
        self.is_error = False
        self._label.clear()
        self.hide()

    def _show(self, text: str, *, is_error: bool) -> None:
        self.is_error = is_error
        colour = "#5c2623" if is_error else "#1f3a5f"
        self.setStyleSheet(f"Banner {{ background: {colour}; border-radius: 4px; }}")
        self._label.setText(text)
        self.show()


class BusyBar(QWidget):
    """The progress of a `Background`, with a Cancel button; hidden while it is idle."""

    def __init__(self, background: Background, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._step = plain_label(colour=MUTED, wrap=False)
        self._step.setMinimumWidth(1)  # A long step is clipped, and does not widen the window.
        self._bar = QProgressBar()
        self._bar.setRange(0, 1000)
        self._bar.setTextVisible(False)
        self._bar.setMaximumWidth(160)
        self.cancel_button = make_button("Cancel", background.cancel)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (self._step, self._bar, self.cancel_button):
            row.addWidget(widget)
        background.progressed.connect(self._show_progress)
        background.busy_changed.connect(self._show_busy)
        self.hide()

    def _show_progress(self, fraction: float, step: str) -> None:
        self._bar.setValue(round(1000 * fraction))
        self._step.setText(step)

    def _show_busy(self, busy: bool) -> None:
        self._show_progress(0.0, "")
        self.setVisible(busy)
