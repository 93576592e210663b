"""Each hand-written kernel against its plain counterpart in DOLFINx, PETSc, SciPy or NumPy."""
