"""Sparse matrices and linear solvers, on PETSc."""
