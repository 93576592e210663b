"""Run by pvpython: read XDMF files with each of ParaView's readers, run a run's script, and save what they give."""

import json
import runpy
import sys

from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy

READERS = {
    "XDMFReader": lambda path: simple.XDMFReader(FileNames=[path]),
    "Xdmf3ReaderS": lambda path: simple.Xdmf3ReaderS(FileName=[path]),
    "Xdmf3ReaderT": lambda path: simple.Xdmf3ReaderT(FileName=[path]),
}


def arrays_of(source, time):
    source.UpdatePipeline(time)
    grid = servermanager.Fetch(source)
    while grid.IsA("vtkMultiBlockDataSet"):
        grid = grid.GetBlock(0)
    found = {"Geometry": grid.GetPoints().GetData()}
    for data in (grid.GetPointData(), grid.GetCellData()):
        found |= {data.GetArrayName(n): data.GetArray(n) for n in range(data.GetNumberOfArrays())}
    return {name: vtk_to_numpy(array).tolist() for name, array in found.items()}


def read(path, name):
    reader = READERS[name](path)
    reader.UpdatePipelineInformation()
    times = reader.TimestepValues
    return [(time, arrays_of(reader, time)) for time in ([times] if isinstance(times, float) else times)]


def pipeline(script):
    names = runpy.run_path(script)
    found = {name: arrays_of(names[name], names["now"]) for name in ("body", "arrows") if name in names}
    return found | {"magnification": getattr(names["body"], "ScaleFactor", None)}


output, *paths = sys.argv[1:]
del sys.argv[1:]  # a script would take them for its own
results = {
    path: pipeline(path) if path.endswith(".py") else {name: read(path, name) for name in READERS} for path in paths
}
with open(output, "w") as file:
    json.dump(results, file)
