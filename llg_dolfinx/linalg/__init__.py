"""Sparse matrices, compressed operators and linear solvers, on PETSc's public interface."""
