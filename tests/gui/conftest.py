import tomllib

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog

from mwbench.bench import Bench
from mwbench.bench.examples import example_folder
from mwbench.gui.window import MainWindow

PATIENCE_MS = 120_000


class Engineer:
    """Works the window with mouse and keyboard."""

    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.page = qtbot, window, window.analyzer

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def settle(self):
        self.wait(lambda: not self.page.acquisition.working)

    def click(self, button):
        self.wait(button.isEnabled)
        assert button.isVisible()
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        self.settle()

    def type(self, field, text):
        field.selectAll()
        self.qtbot.keyClicks(field, text)
        self.qtbot.keyClick(field, Qt.Key.Key_Return)
        self.settle()

    def choose(self, text):
        (menu,) = [action.menu() for action in self.window.menuBar().actions()]
        next(action for action in menu.actions() if action.text().replace("&", "").startswith(text)).trigger()
        self.wait(lambda: not self.page.storage.background.busy and not self.page.acquisition.working)

    def calibrate(self):
        self.click(self.page.connect_button)
        self.click(self.page.calibrate_button)
        for _ in range(self.page.calibration.steps.count()):
            self.click(self.page.calibration.measure_button)

    def measure(self):
        """Calibrate, and sweep until there is a comparison with the model."""
        self.calibrate()
        self.click(self.page.calibration.finish_button)
        self.wait(lambda: self.page.assessment and self.page.assessment.comparison)


@pytest.fixture
def open_window(qtbot):
    """The example bench with a short sweep and the cavity model; a table given as None is left out."""

    def open_with(**tables):
        table = tomllib.loads((example_folder() / "bench.toml").read_text(encoding="utf-8"))
        table |= {
            "sweep": {"start": "2 GHz", "stop": "12 GHz", "points": 201},
            "model": {"solvers": ["cavity"]},
        }
        table = {key: value for key, value in (table | tables).items() if value is not None}
        window = MainWindow(Bench.from_table(table, example_folder()))
        qtbot.addWidget(window)
        window.show()
        engineer = Engineer(qtbot, window)
        engineer.settle()
        return engineer

    return open_with


@pytest.fixture
def answer_dialogs(monkeypatch):
    def answer(path):
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))

    return answer
