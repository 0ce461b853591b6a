"""The exception family. Each message is one sentence that names the cause."""

__all__ = [
    "CalibrationError",
    "CancelledError",
    "FileFormatError",
    "InputError",
    "InstrumentError",
    "LimitError",
    "ModelError",
    "MwbenchError",
]


class MwbenchError(Exception):
    """Base of every error that mwbench raises on purpose."""


class InputError(MwbenchError, ValueError):
    """A value, key or path from the user cannot be used."""


class FileFormatError(InputError):
    """A file cannot be read as what it should be."""


class LimitError(InputError):
    """An input or a problem is past a stated size limit."""


class InstrumentError(MwbenchError):
    """An instrument cannot be reached, reported an error or gave an unusable reply."""


class CalibrationError(MwbenchError):
    """The standards give no calibration, or it does not apply to the data."""


class ModelError(MwbenchError):
    """A solver cannot handle the device, or did not converge."""


class CancelledError(MwbenchError):
    """The caller cancelled a long computation or a measurement."""
