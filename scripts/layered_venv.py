"""Make a virtual environment that sees the packages of the Python that runs this: python3 layered_venv.py FOLDER

venv's own --system-site-packages sees only the base installation, and so misses a DOLFINx that is itself in a virtual
environment, as in the official image.
"""

import os
import shlex
import shutil
import sys
import sysconfig
import venv
from pathlib import Path


def create(folder: Path) -> None:
    venv.create(folder, symlinks=True, with_pip=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    lent = (path for path in map(os.path.abspath, sys.path) if path != str(Path(__file__).resolve().parent))
    # addsitedir also follows the .pth files there, which editable installations and Spack's views need.
    (packages / "dolfinx_environment.pth").write_text("".join(f"import site; site.addsitedir({p!a})\n" for p in lent))
    if sys.prefix != sys.base_prefix:  # wheels of MPI and Gmsh put their libraries where only their environment looks
        for library in Path(sys.prefix, "lib").iterdir():
            if not (link := folder / "lib" / library.name).exists():
                link.symlink_to(library)
    # Activating the new environment may take the old one, with the launcher of its MPI, off PATH.
    if launcher := shutil.which("mpirun", path=os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()])):
        wrapper = folder / "bin" / "mpirun"
        wrapper.write_text(f'#!/bin/sh\nexec {shlex.quote(launcher)} "$@"\n')
        wrapper.chmod(0o755)


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    target = Path(sys.argv[1]).absolute()
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        sys.exit(f"error: {target} exists already. Remove it, or name another folder.")
    create(target)
