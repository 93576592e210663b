"""Time each hand-written kernel against its plain counterpart, check that both agree, and print Markdown tables."""

import argparse

from llg_dolfinx.runtime.stack import load_dolfinx


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kernels", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, which only show that the results agree")
    quick = parser.parse_args().quick
    load_dolfinx()
    from benchmarks.kernels.tables import stray_table, volume_table

    print(f"{volume_table(quick)}\n\n{stray_table(quick)}")


if __name__ == "__main__":
    main()
