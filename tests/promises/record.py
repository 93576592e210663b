"""Make tests/fixtures/release_0_1. Only that release's code may run this, from a checkout of it:

PYTHONPATH=.:TODAYS_TREE/tests python -m promises.record
"""

import json
import shutil
import signal
import tempfile
from contextlib import suppress
from pathlib import Path

from llg_dolfinx.stack import load_dolfinx

load_dolfinx()

from promises import surface  # noqa: E402
from promises.cases import MEASURED, STOPPED  # noqa: E402

from llg_dolfinx import Case, Interrupted, Simulation  # noqa: E402
from llg_dolfinx.output import signals  # noqa: E402


def stop_half_way(case, folder):
    with Simulation(case, folder) as simulation:
        if case.stages[0].kind == "evolve":
            while simulation.t < 0.45 * case.stages[0].duration:
                simulation.step()
            return
        simulation.step()
        simulation.step()
        # As a batch system's signal does, this stops the third point's relaxation after a few iterations.
        signals.received.append(signal.SIGTERM)
        simulation._watch._countdown = 11
        with suppress(Interrupted):
            simulation.step()


def main():
    shutil.rmtree(surface.RELEASE, ignore_errors=True)
    surface.RELEASE.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        for name, tables in STOPPED.items():
            stop_half_way(Case(**tables), surface.RELEASE / name)
            Simulation(Case(**tables), Path(scratch, name)).run()
            shutil.copy(Path(scratch, name, "table.csv"), surface.RELEASE / f"{name}_uninterrupted.csv")
        listing = {"keys": surface.case_keys(), "commands": surface.commands(), "exports": surface.exports()}
        listing["outputs"] = {name: surface.outputs(name, Path(scratch, name)) for name in MEASURED}
    parts = (f"{json.dumps(name)}: {json.dumps(part)}" for name, part in listing.items())
    (surface.RELEASE / "listing.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    main()
