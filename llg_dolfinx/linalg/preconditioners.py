"""Factorisations and multigrid, for systems in which the stiffness dominates."""

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.fem.space import Space

LARGEST_FACTORISATION = {1: np.inf, 2: 1_000_000, 3: 40_000}
"""In unknowns, by the mesh's dimension."""
WIDEST_OWN_FACTORISATION = {1: np.inf, 2: 800, 3: 400}
"""In unknowns on a cut through the mesh. PETSc's own factor solves faster than MUMPS's, but is far slower to make."""


def jacobi_reach(rtol: float) -> float:
    """How much stiffer a system may be than at rtol = 1e-8, for as many iterations: they grow as its square root."""
    return max(1.0, (8 / np.log10(min(rtol, 1e-2))) ** 2)


def can_factorise(nodes: Space, components: int) -> bool:
    """Whether PETSc has a sparse factorisation that beats multigrid, given that it is used many times."""
    available = nodes.comm.size == 1 or PETSc.Sys.hasExternalPackage("mumps")
    return available and components * nodes.count <= LARGEST_FACTORISATION[nodes.dim]


def _nodes_on_a_cut(nodes: Space) -> float:
    """About how many lie on a plane across the longest side of a mesh that one rank holds."""
    spacing = (nodes.shapes.volumes.sum() / nodes.count) ** (1 / nodes.dim)
    return nodes.count * spacing / np.ptp(nodes.mesh.geometry.x, axis=0).max()


def use_cholesky(pc: PETSc.PC, nodes: Space, components: int) -> None:
    pc.setType(PETSc.PC.Type.CHOLESKY)
    if pc.comm.size == 1:
        pc.setFactorOrdering(PETSc.Mat.OrderingType.ND)
    if pc.comm.size > 1 or components * _nodes_on_a_cut(nodes) > WIDEST_OWN_FACTORISATION[nodes.dim]:
        _prefer_mumps(pc)


def use_lu(pc: PETSc.PC) -> None:
    pc.setType(PETSc.PC.Type.LU)
    _prefer_mumps(pc)


def _prefer_mumps(pc: PETSc.PC) -> None:
    if PETSc.Sys.hasExternalPackage("mumps"):
        pc.setFactorSolverType(PETSc.Mat.SolverType.MUMPS)
    elif pc.comm.size > 1:
        pc.setType(PETSc.PC.Type.REDUNDANT)


def use_multigrid(pc: PETSc.PC) -> None:
    pc.setType(PETSc.PC.Type.GAMG)


def use_anisotropic_multigrid(pc: PETSc.PC) -> None:
    """Coarsen along strong couplings only."""
    use_multigrid(pc)
    options = PETSc.Options(pc.getOptionsPrefix())
    if not options.hasName("pc_gamg_threshold"):
        options["pc_gamg_threshold"] = 0.05
        pc.setFromOptions()
        del options["pc_gamg_threshold"]
