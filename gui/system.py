"""Whether Qt can run here. Qt itself would abort the process, so this is found out first.

This module must load where Qt does not.
"""

import importlib
import os
import platform
import re
import subprocess
import sys

from mwbench.core.errors import MwbenchError

# For each family of distributions: the install command, what Qt always needs, and what it needs for X11.
_PACKAGES = {
    "debian": (
        "sudo apt-get install",
        "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon0",
        "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 libxcb-xkb1",
    ),
    "fedora": (
        "sudo dnf install",
        "mesa-libEGL mesa-libGL glib2 fontconfig dbus-libs libxkbcommon",
        "libxkbcommon-x11 xcb-util-cursor xcb-util-wm xcb-util-keysyms",
    ),
    "arch": (
        "sudo pacman -S",
        "libglvnd glib2 fontconfig dbus libxkbcommon",
        "libxkbcommon-x11 xcb-util-cursor xcb-util-wm xcb-util-keysyms",
    ),
}
_OPEN_DISPLAY = "from PySide6.QtGui import QGuiApplication; QGuiApplication([])"


def require_qt() -> None:
    """Raise an error with the install line if one of Qt's system libraries is missing."""
    try:
        importlib.import_module("PySide6.QtWidgets")
    except ImportError as error:
        library = re.search(r"lib[\w.+-]+\.so[\d.]*", str(error))
        if library is None:
            raise MwbenchError(f"Qt cannot be loaded: {error}") from None
        raise MwbenchError(f"Qt needs the system library {library[0]}: run `{install_line()}`") from None


def display_problem() -> str | None:
    """Why no window can be shown, or None if one can."""
    if not sys.platform.startswith("linux"):
        return None
    if not any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")):
        return "there is no display"
    environment = {**os.environ, "QT_DEBUG_PLUGINS": "1"}
    trial = subprocess.run(
        [sys.executable, "-c", _OPEN_DISPLAY],
        capture_output=True,
        text=True,
        errors="replace",
        env=environment,
    )
    if trial.returncode == 0:
        return None
    if library := re.search(r"(lib[\w.+-]+\.so[\d.]*): cannot open shared object", trial.stderr):
        return (
            f"Qt needs the system library {library[1]} to open a window: run `{install_line(windows=True)}`"
        )
    return "Qt cannot connect to the display"


def install_line(*, windows: bool = False) -> str:
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        release = {}
    names = f"{release.get('ID', '')} {release.get('ID_LIKE', '')}".split()
    command, always, for_windows = _PACKAGES[next((name for name in names if name in _PACKAGES), "debian")]
    return f"{command} {always} {for_windows}" if windows else f"{command} {always}"


if __name__ == "__main__":
    try:
        require_qt()
    except MwbenchError as problem:
        sys.exit(f"mwbench: {problem}")
