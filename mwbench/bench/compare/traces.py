"""Checking the traces and uncertainties that callers hand in."""

import numpy as np
import skrf

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError
from mwbench.core.resonances import estimate_noise


def one_port(network: skrf.Network, port: int | None) -> skrf.Network:
    """The reflection at a port, with the network's labels. A one-port is returned as it is."""
    if port is None or (network.nports == 1 and port >= 1):
        return network
    if not 1 <= port <= network.nports:
        raise InputError(f"there is no port {port}: the data has {network.nports}")
    reflection = network.subnetwork([port - 1])
    reflection.comments = network.comments
    return reflection


def require_finite(network: skrf.Network, role: str) -> None:
    if not len(network.f) or (np.diff(network.f) <= 0).any():
        raise InputError(f"the {role} needs at least one point, and rising frequencies")
    if not np.isfinite(network.s).all():
        raise InputError(f"the {role} holds values that are not finite")


def uncertainty_of(measured: skrf.Network, stated: FloatArray | None) -> FloatArray:
    """The stated uncertainty of S11, or else the noise that the trace itself shows."""
    if stated is None:
        return estimate_noise(measured.s[:, 0, 0])
    values = np.asarray(stated, dtype=float)
    if values.shape not in ((), measured.f.shape) or (values < 0).any():
        raise InputError(
            f"the uncertainty needs one value, not below zero, for each of the {len(measured.f)} points"
        )
    return np.broadcast_to(values, measured.f.shape)
