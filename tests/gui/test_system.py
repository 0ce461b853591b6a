import importlib
import platform
import sys

import pytest

from mwbench.core.errors import MwbenchError
from mwbench.gui import system


@pytest.mark.parametrize(
    ("release", "line"),
    [
        ({"ID": "ubuntu", "ID_LIKE": "debian"}, "sudo apt-get install libegl1"),
        ({"ID": "rocky", "ID_LIKE": "rhel centos fedora"}, "sudo dnf install mesa-libEGL"),
    ],
)
def test_a_missing_library_gives_the_install_line(monkeypatch, release, line):
    def fail(_name):
        raise ImportError("libEGL.so.1: cannot open shared object file: No such file or directory")

    monkeypatch.setattr(platform, "freedesktop_os_release", lambda: release)
    with monkeypatch.context() as patch, pytest.raises(MwbenchError, match=rf"libEGL\.so\.1.*{line}"):
        patch.setattr(importlib, "import_module", fail)
        system.require_qt()


@pytest.mark.skipif(not sys.platform.startswith("linux"), reason="other systems always have a display")
def test_with_no_display_the_window_is_refused_in_a_sentence(cli, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    outcome = cli()
    assert outcome.status == 2 and "no display" in outcome.stderr
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    assert "cannot connect" in cli("gui").stderr
