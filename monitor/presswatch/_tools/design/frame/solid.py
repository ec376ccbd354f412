"""A beam of the frame as a 3-D solid, solved with scikit-fem in newtons and millimetres.

By symmetry a quarter is enough: x runs from mid-span to a column's centre, and z from the middle
of the plate to its face. The load bears on the edge at +y. The end carries the frame's forces.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from skfem import Basis, BilinearForm, ElementHex2, LinearForm, MeshHex, condense, solve

from presswatch._model.samples import Floats
from presswatch._tools.design.frame.inputs import Frame
from presswatch._tools.design.frame.plane import Member

_AXES = range(3)


@dataclass(frozen=True, kw_only=True)
class Solid:
    elements: int
    x_mm: Floats
    y_mm: Floats
    von_mises_mpa: Floats
    """By x and y, the greatest through the thickness."""
    free_edge_mpa: Floats
    """By x, the stress along the edge opposite the load."""

    @property
    def peak_mpa(self) -> float:
        return float(self.von_mises_mpa.max())

    def free_edge_at(self, x_mm: float) -> float:
        return float(np.interp(x_mm, self.x_mm, self.free_edge_mpa))


def solve_beam(frame: Frame, beam: Member, fineness: int = 1) -> Solid:
    half_mm, patch_mm, edge_mm = (
        frame.column_centres_mm / 2,
        frame.load_width_mm / 2,
        beam.depth_mm / 2,
    )
    # Finer towards the load, whose edge is a line of the mesh.
    beyond = np.linspace(0, 1, 14 * fineness + 1)[1:] ** 1.3
    x_mm = np.r_[
        np.linspace(0, patch_mm, 4 * fineness + 1), patch_mm + (half_mm - patch_mm) * beyond
    ]
    y_mm = edge_mm * np.sin(np.linspace(-1, 1, 8 * fineness + 1)) / np.sin(1)
    mesh = MeshHex.init_tensor(x_mm, y_mm, np.array([0, beam.thickness_mm / 2]))
    basis = Basis(mesh, ElementHex2(), intorder=4)
    mu = frame.shear_modulus_mpa
    lam = 2 * mu * frame.poisson / (1 - 2 * frame.poisson)

    def traction(where: Callable[[Floats], Any], stress_mpa: Callable[[Floats], Any]) -> Any:
        face = basis.boundary(mesh.facets_satisfying(where, boundaries_only=True), intorder=4)
        return LinearForm(lambda v, w: stress_mpa(w.x[1]) * v).assemble(face)

    def at_end(x: Floats) -> Any:
        return np.isclose(x[0], half_mm)

    axial_mpa, slope = beam.axial_n / beam.area_mm2, beam.end_moment_nmm / beam.second_moment_mm4
    pressure_mpa = beam.shear_n / (patch_mm * beam.thickness_mm)
    loads = np.r_[
        traction(at_end, lambda y: axial_mpa + slope * y),
        traction(at_end, lambda y: beam.shear_mpa * (1 - (y / edge_mm) ** 2))
        - traction(lambda x: np.isclose(x[1], edge_mm) & (x[0] < patch_mm), lambda y: pressure_mpa),
        basis.zeros(),
    ]
    # The two planes of symmetry. The loads balance, so the one node held in y carries nothing.
    x, _, z = np.isclose(basis.doflocs, 0)
    held = np.flatnonzero(np.r_[x, np.arange(basis.N) == 0, z])
    moved = solve(*condense(_stiffness(basis, lam, mu), loads, D=held)).reshape(3, -1)

    stress = _nodal_stress(basis, moved, lam, mu)
    deviator = stress - np.eye(3)[..., None] * np.trace(stress) / 3
    von_mises = np.sqrt(1.5 * (deviator**2).sum(axis=(0, 1)))
    places = basis.doflocs.round(6)
    order, shape = np.lexsort(places[::-1]), (2 * len(x_mm) - 1, 2 * len(y_mm) - 1, -1)
    return Solid(
        elements=mesh.nelements,
        x_mm=places[0, order].reshape(shape)[:, 0, 0],
        y_mm=places[1, order].reshape(shape)[0, :, 0],
        von_mises_mpa=von_mises[order].reshape(shape).max(axis=2),
        free_edge_mpa=stress[0, 0, order].reshape(shape)[:, 0].mean(axis=1),
    )


def _stiffness(basis: Any, lam: float, mu: float) -> Any:
    """Hooke's law by scalar blocks, which assemble many times faster than a vector element."""
    blocks = {}
    for i, j in itertools.combinations_with_replacement(_AXES, 2):
        form = BilinearForm(lambda u, v, _, i=i, j=j: v.grad[i] * u.grad[j])
        blocks[i, j] = form.assemble(basis)
        blocks[j, i] = blocks[i, j].T
    laplace = sum(blocks[i, i] for i in _AXES)
    rows = [
        [lam * blocks[i, j] + mu * blocks[j, i] + (i == j) * mu * laplace for j in _AXES]
        for i in _AXES
    ]
    return sparse.bmat(rows, format="csr")


def _nodal_stress(basis: Any, moved: Floats, lam: float, mu: float) -> Floats:
    """The tensor at each node, as the mean of the elements that meet there."""
    points = basis.elem.doflocs.T
    at_nodes = Basis(basis.mesh, basis.elem, quadrature=(points, np.ones(points.shape[1])))
    nodes = basis.element_dofs.T.ravel()
    gradient = np.array(
        [[np.bincount(nodes, g.ravel()) for g in at_nodes.interpolate(u).grad] for u in moved]
    ) / np.bincount(nodes)
    stress: Floats = mu * (gradient + gradient.swapaxes(0, 1))
    stress += lam * np.eye(3)[..., None] * np.trace(gradient)
    return stress
