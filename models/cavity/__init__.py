"""The cavity model: a patch as a resonator with electric walls above and below and a magnetic wall round it."""

from mwbench.models.device import Circle, Device, ProbeFeed, Rectangle

__all__ = ["refusal"]


def refusal(device: Device) -> str | None:
    """Why the cavity model cannot solve this device, or None."""
    if isinstance(device.patch, Rectangle):
        return None
    if isinstance(device.patch, Circle) and isinstance(device.feed, ProbeFeed):
        return None
    return "it solves rectangles and probe-fed circles only"
