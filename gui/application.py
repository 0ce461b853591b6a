"""Starting Qt, and keeping its event loop alive and responsive beside working threads."""

import gc
import os
import signal
import sys
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer, qInstallMessageHandler
from PySide6.QtGui import QFont, QFontDatabase
from PySide6.QtWidgets import QApplication

from mwbench.core.blas import blas_threads_for
from mwbench.gui.background import describe_error
from mwbench.gui.style import apply_theme

if TYPE_CHECKING:
    from mwbench.gui.window import MainWindow

# Each call from Qt into Python waits for the interpreter's lock: at the usual 5 ms, one repaint beside a
# busy thread would take a quarter of a second.
_SWITCH_INTERVAL = 5e-4
_COLLECTION_INTERVAL_MS = 500


def start_application(*, headless: bool = False) -> QApplication:
    application = QApplication.instance()
    if not isinstance(application, QApplication):
        if headless:
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
            qInstallMessageHandler(_print_unless_about_window_sizes)
        application = QApplication(["mwbench"])
    if not QFontDatabase.families():
        _use_bundled_font(application)
    apply_theme(application)
    return application


def run_window(application: QApplication, window: "MainWindow") -> None:
    """Show the window until it is closed. Errors go to its banner; Ctrl-C closes it in good order."""

    def report(_kind: type[BaseException], error: BaseException, _trace: TracebackType | None) -> None:
        window.show_error(describe_error(error))

    earlier = sys.excepthook, signal.getsignal(signal.SIGINT), sys.getswitchinterval()
    sys.excepthook = report
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close))
    sys.setswitchinterval(_SWITCH_INTERVAL)
    # Qt objects must not be collected on a worker's thread, so the GUI thread does all the collecting.
    # Frozen, the libraries' million objects are not walked each time.
    gc.disable()
    gc.freeze()
    collector = QTimer(interval=_COLLECTION_INTERVAL_MS)
    collector.timeout.connect(_collect)
    collector.start()
    try:
        window.show()
        with blas_threads_for(0):
            application.exec()
    finally:
        collector.stop()
        gc.unfreeze()
        gc.enable()
        sys.excepthook = earlier[0]
        signal.signal(signal.SIGINT, earlier[1])
        sys.setswitchinterval(earlier[2])


def _collect() -> None:
    young_collections = gc.get_count()[2]
    gc.collect(2 if young_collections >= 20 else 1)


def _print_unless_about_window_sizes(_kind: object, _context: object, message: str) -> None:
    """Off screen there is no window manager to tell a size to, and Qt says so at each layout."""
    if "propagateSizeHints" not in message:
        print(message, file=sys.stderr)


def _use_bundled_font(application: QApplication) -> None:
    """A machine with no screen often has no fonts either; matplotlib brings one."""
    import matplotlib

    QFontDatabase.addApplicationFont(str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")))
    application.setFont(QFont("DejaVu Sans"))
