"""Full-wave solver for probe-fed patches of any outline: a mixed-potential integral equation."""

from mwbench.models.device import Device

__all__: list[str] = []


def refusal(device: Device) -> str | None:
    """Why this solver cannot take the device, or None if it can."""
    return "it is not built yet"
