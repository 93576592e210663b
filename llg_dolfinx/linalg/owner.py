"""Free PETSc objects at a known time."""

from petsc4py import PETSc


class Owner:
    """Holds PETSc objects. In parallel the garbage collector can only queue them, so `destroy` frees them at once."""

    def destroy(self) -> None:
        for member in vars(self).values():
            for item in member if isinstance(member, list) else [member]:
                if isinstance(item, PETSc.Object | Owner):
                    item.destroy()
