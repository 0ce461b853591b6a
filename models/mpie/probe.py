"""The coaxial probe: its pin, the junction with the patch, and the aperture in the ground.

All its modes have axial symmetry about a pin of radius a, in a bore of radius b:

    pin          hats of axial current on the cylinder, one at each height
    attachment   the top hat, flowing on over the patch as (1 - rho^2 / R^2) / (2 pi rho) from a to R, and
                 inwards over the pin's cap. It leaves an even charge on the mesh's fan, whose radius is R.
    ripples      radial currents within R whose charges are Zernike polynomials, with no net charge
    evanescent   the TM0n fields of the coax, which adjust the aperture's field to what lies above it
    frill        the TEM field 1 / (rho ln(b / a)) of 1 V across the aperture: the port, and the last mode

Each is a source of `layered.vertical` times a radial spectrum, so each reaction is one Sommerfeld integral.
Having no curl, a mode reaches a patch function only through that function's divergence.

The attachment's charge is carried by the fan's triangles, not by the disc, so that the patch's functions can
cancel it exactly. Here it keeps only the vector potential of its flow to the disc; `system` adds the charge.
"""

import math

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import leggauss
from scipy import sparse, special
from scipy.constants import epsilon_0
from scipy.interpolate import BSpline, make_interp_spline
from scipy.optimize import brentq

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.device import ProbeFeed
from mwbench.models.layered import Stack, vertical
from mwbench.models.layered.sommerfeld import Contour, Wavenumbers, bessel_j0, disc_spectrum
from mwbench.models.mpie.boundary import cross
from mwbench.models.mpie.mesh import Mesh
from mwbench.models.mpie.patch import SPLINE_DEGREE

_RING, _DISC = 0, 1  # the first radial spectra; those of the ripples and the aperture follow


class Probe:
    """The probe's modes."""

    def __init__(self, feed: ProbeFeed, heights: FloatArray, fan_radius: float, corrections: int) -> None:
        """`corrections` is the number of ripples, and of evanescent fields."""
        self.centre = np.array([feed.x, feed.y])
        self.heights, self.fan_radius = heights, fan_radius
        self.inner, self.outer = feed.radius, feed.aperture_radius
        self.filling = feed.filling
        self.extent = max(self.outer, fan_radius)
        self.attachment = len(heights) - 1
        self._ripple_orders = np.arange(1, corrections + 1)
        self._cutoffs = np.array([self._cutoff(order) for order in range(1, corrections + 1)])
        # For each mode: its source in `vertical`, and its row of `spectra`.
        self.sources = np.r_[
            np.arange(len(heights)), [vertical.SHEET] * corrections, [vertical.APERTURE] * (corrections + 1)
        ].astype(int)
        self.shapes = np.r_[np.full(len(heights), _RING), _DISC + 1 + np.arange(2 * corrections + 1)]

    @property
    def count(self) -> int:
        return len(self.sources)

    def spectra(self, k: Wavenumbers) -> Wavenumbers:
        """Indexed [shape, k]: of a divergence, or k times that of an aperture field."""
        ring, rim, x = bessel_j0(k * self.inner), bessel_j0(k * self.outer), k * self.fan_radius
        ripples = 2 * special.jv(2 * self._ripple_orders[:, None] + 1, x) / x
        at_pin, at_rim = self._aperture_edges()[:, :, None]
        evanescent = (
            2 * math.pi * k**2 * (at_rim * rim - at_pin * ring) / (self._cutoffs[:, None] ** 2 - k**2)
        )
        frill = 2 * math.pi * (ring - rim) / math.log(self.outer / self.inner)
        return np.vstack([ring, disc_spectrum(x), ripples, evanescent, frill])

    def own_terms(self, stack: Stack) -> ComplexArray:
        """The reactions that are not the stack's: the pin's resistance, and the coax below the ground."""
        terms = np.zeros((self.count, self.count), dtype=complex)
        for index, length in enumerate(np.diff(self.heights)):
            pin = stack.surface_impedance * length / (2 * math.pi * self.inner)
            terms[index : index + 2, index : index + 2] += pin * (np.eye(2) + 1) / 6
        at_pin, at_rim = self._aperture_edges()
        norm = math.pi * (at_rim**2 - at_pin**2)
        decay = np.sqrt(self._cutoffs**2 - self.filling * stack.k0**2 + 0j)
        modes = self.count - 1 - len(decay) + np.arange(len(decay))
        terms[modes, modes] -= 1j * stack.omega * epsilon_0 * self.filling / decay * norm
        return terms

    def equivalent_sheet(self, stack: Stack, amplitudes: ComplexArray, k: FloatArray) -> ComplexArray:
        """The transform of the radial current on top that radiates as these modes do."""
        spectra = self.spectra(k)
        sheets = vertical.equivalent_sheets(stack, self.heights, k)[:, self.sources] * spectra[self.shapes].T
        return np.asarray(sheets @ amplitudes - amplitudes[self.attachment] * spectra[_DISC] / k)

    def radial_current(self, amplitudes: ComplexArray, radii: FloatArray) -> ComplexArray:
        """The current density that these modes put on the patch, in A/m away from the axis."""
        filled = np.minimum(radii / self.fan_radius, 1) ** 2
        current = amplitudes[self.attachment] * ((radii > self.inner) - filled)
        for order in self._ripple_orders:
            enclosed = Legendre.basis(order).integ(lbnd=-1)(2 * filled - 1) / 2
            current = current + amplitudes[self.attachment + order] * (-1) ** order * enclosed
        return np.asarray(current / (2 * math.pi * np.maximum(radii, 1e-6 * self.inner)))

    def _cutoff(self, order: int) -> float:
        def axial_field(k: float) -> float:
            pin, rim = k * self.inner, k * self.outer
            return float(special.j0(rim) * special.y0(pin) - special.y0(rim) * special.j0(pin))

        spacing = math.pi / (self.outer - self.inner)
        return brentq(axial_field, (order - 0.4) * spacing, (order + 0.1) * spacing)

    def _aperture_edges(self) -> FloatArray:
        """rho E_rho of each evanescent field, at the pin and at the rim."""
        radii = np.array([[self.inner], [self.outer]])
        pin, x = self._cutoffs * self.inner, self._cutoffs * radii
        edges = radii * (special.j1(x) * special.y0(pin) - special.y1(x) * special.j0(pin))
        return np.asarray(edges / edges[0])


class ProbeBlock:
    """The probe's reactions with itself and with one mesh, at every frequency of a band."""

    def __init__(self, probe: Probe, mesh: Mesh, contour: Contour, radii: FloatArray) -> None:
        self._probe, self._nodes = probe, contour.nodes

        def products(k: Wavenumbers) -> Wavenumbers:
            spectra = probe.spectra(k)
            return np.asarray((spectra[:, None] * spectra).reshape(-1, len(k)))

        own = contour.axial_weights(products, 2 * probe.extent)
        own = own.reshape(math.isqrt(len(own)), -1, len(self._nodes))
        self._own_weights = own[np.ix_(probe.shapes, probe.shapes)]
        self._disc_weights = own[_DISC, _DISC]
        within = contour.weights(radii, bessel=disc_spectrum, spectra=probe.spectra, extent=probe.extent)
        spline = make_interp_spline(radii, within.transpose(1, 0, 2), k=SPLINE_DEGREE)
        self._to_spline = np.ascontiguousarray(spline.c[:, probe.shapes])
        self._disc_to_spline = spline.c[:, _DISC]
        self._to_means = _triangle_means(mesh, probe.centre, spline.t)

    def reactions(self, stack: Stack) -> tuple[ComplexArray, ComplexArray]:
        """[mode, mode], and [triangle, mode] with a unit divergence spread over the triangle."""
        probe, k = self._probe, self._nodes
        line = vertical.reactions(stack, probe.heights, k)
        sheets = slice(vertical.TOP, vertical.APERTURE)
        line[:, sheets, sheets] += (stack.surface_impedance / k**2)[:, None, None]
        flow = (stack.impedances(k)[0] + stack.surface_impedance) / k**2

        own = np.einsum("mnk,kmn->mn", self._own_weights, line[:, probe.sources][:, :, probe.sources])
        own[probe.attachment, probe.attachment] -= self._disc_weights @ flow
        splines = np.einsum("cmk,km->cm", self._to_spline, line[:, vertical.SHEET, probe.sources])
        splines[:, probe.attachment] -= self._disc_to_spline @ flow
        return own + probe.own_terms(stack), self._to_means @ splines


def _triangle_means(mesh: Mesh, centre: FloatArray, knots: FloatArray) -> sparse.csr_array:
    """From the spline of U(rho), a potential's mean within rho, to its mean over each triangle.

    The potential is the divergence of U r / 2, so its integral is that field's flux through the three sides.
    """
    nodes, weights = leggauss(8)
    start = mesh.corners - centre
    side = np.roll(start, -1, axis=1) - start
    points = start[:, :, None] + side[:, :, None] * (nodes[:, None] + 1) / 2
    flux = (cross(start, side) / mesh.areas[:, None])[:, :, None] * weights / 4
    values = BSpline.design_matrix(np.linalg.norm(points, axis=-1).ravel(), knots, SPLINE_DEGREE)
    owner = np.repeat(np.arange(len(start)), flux[0].size)
    return sparse.csr_array(sparse.csr_array((flux.ravel(), (owner, np.arange(flux.size)))) @ values)
