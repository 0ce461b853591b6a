import errno
import os

import pytest

from mwbench.core.atomic import write_atomic
from mwbench.core.errors import InputError


def test_folders_are_made_and_text_is_utf_8_with_its_own_line_ends(tmp_path):
    path = tmp_path / "a" / "b.txt"
    write_atomic(path, b"old")
    write_atomic(path, "µ\n")
    assert (path.read_bytes(), list(path.parent.iterdir())) == (b"\xc2\xb5\n", [path])


def test_a_full_disk_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "a.txt"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"cannot write .*a\.txt: No space left"):
        write_atomic(path, "new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_folder_or_a_file_in_the_way_is_named(tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    for path in (tmp_path / "folder", tmp_path / "file" / "a.txt"):
        with pytest.raises(InputError, match="cannot write"):
            write_atomic(path, "new")
    assert len(list(tmp_path.rglob("*"))) == 2
