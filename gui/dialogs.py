"""Asking for a file. None means that the user backed out."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget


def ask_file_to_read(parent: QWidget, title: str, patterns: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, "", f"{patterns};;All files (*)")
    return Path(name) if name else None


def ask_file_to_write(parent: QWidget, title: str, suggestion: str) -> Path | None:
    name, _ = QFileDialog.getSaveFileName(parent, title, suggestion)
    return Path(name) if name else None
