"""The spectral-domain method of moments for line-fed patches with right-angled outlines."""

from mwbench.models.device import Device


def refusal(device: Device) -> str | None:
    """Why this solver cannot take the device, or None."""
    return "the spectral solver is not available yet"
