"""python -m benchmarks.fuzz_inputs [TARGET ...] [--count N] [--first SEED]

Every input must be read, or refused with an InputError of a readable length, within a cap on time and memory.
"""

import argparse
import faulthandler
import resource
import signal
import sys
import traceback
import warnings
from collections import Counter
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.fuzz_inputs.targets import TARGETS
from llg_dolfinx import InputError

MOST_SECONDS = 10  # of processor time for one input, with the imports that the first one needs
MOST_GROWTH = 300e6  # bytes by which one input may raise the peak memory
MOST_ADDRESSES = 6 << 30  # a backstop, so that a fault cannot exhaust the machine
LONGEST_MESSAGE = 12_000  # room for 50 mistakes


def peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def attempt(name: str, seed: int, folder: Path) -> str:
    signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)  # its signal ends the process, in compiled code too
    before, outcome = peak_memory(), "read"
    try:
        TARGETS[name](Random(f"{name} {seed}"), folder)
    except InputError as error:
        outcome = "refused" if len(str(error)) < LONGEST_MESSAGE else f"a message of {len(str(error))} characters"
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        outcome = f"{error!r:.200} in {Path(place.filename).name}:{place.lineno}"
    signal.setitimer(signal.ITIMER_PROF, 0)
    return outcome if peak_memory() - before < MOST_GROWTH else "too much memory"


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("targets", nargs="*", default=list(TARGETS), help=f"of {', '.join(TARGETS)}")
    parser.add_argument("--count", type=int, default=5000, help="inputs for each target")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--verbose", action="store_true", help="name each input before it is tried, to find a crash")
    options = parser.parse_args()
    hard = resource.getrlimit(resource.RLIMIT_AS)[1]
    resource.setrlimit(resource.RLIMIT_AS, (MOST_ADDRESSES if hard < 0 else min(hard, MOST_ADDRESSES), hard))
    faulthandler.enable()
    warnings.simplefilter("ignore")
    faults = 0
    for name in options.targets:
        outcomes: Counter[str] = Counter()
        with TemporaryDirectory() as folder:
            for seed in range(options.first, options.first + options.count):
                if options.verbose:
                    print(name, seed, flush=True)
                if (outcome := attempt(name, seed, Path(folder))) not in ("read", "refused"):
                    print(f"{name}, seed {seed}: {outcome}", flush=True)
                    outcome = "faulty"
                outcomes[outcome] += 1
        print(
            f"{name}: {outcomes['read']} read, {outcomes['refused']} refused, {outcomes['faulty']} faulty", flush=True
        )
        faults += outcomes["faulty"]
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
