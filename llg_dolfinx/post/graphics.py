"""Find out whether VTK can draw here. Where it cannot, it crashes the process instead of raising."""

import os
import subprocess
import sys
from functools import cache

from llg_dolfinx.runtime.errors import InputError

_PROBE = """
import vtkmodules.vtkRenderingOpenGL2, vtkmodules.vtkRenderingUI
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.AddRenderer(vtkRenderer())
window.Render()
print(window.GetClassName() if window.SupportsOpenGL() else "")
"""


@cache
def require_graphics() -> None:
    """Try to draw in another process, and have VTK go straight to the kind of window that worked there."""
    probe = subprocess.run([sys.executable, "-P", "-c", _PROBE], capture_output=True, text=True, errors="replace")
    if probe.returncode or not probe.stdout.split():
        raise InputError(
            "Rendering needs OpenGL, and there is neither a display nor a library to draw without one. Install OSMesa "
            "or EGL: `apt-get install libosmesa6 libegl1` on Debian and Ubuntu, `dnf install mesa-libOSMesa "
            "mesa-libEGL` on Red Hat, or `conda install mesalib`. `llg-dolfinx plot` works without them."
        )
    os.environ.setdefault("VTK_DEFAULT_OPENGL_WINDOW", probe.stdout.split()[-1])
