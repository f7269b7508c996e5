"""Runs the benchmarks, and prints the table of docs/performance.md. The exit status is 1 if one is missed."""

import argparse
import os
import platform
import sys
from importlib import import_module
from pathlib import Path

from scripts.benchmarks.figure import HOURS_VARIABLE

NAMES = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py") if path.stem != "figure")


def main(names: list[str]) -> int:
    if unknown := sorted(set(names) - set(NAMES)):
        print(
            f"There is no benchmark {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.", file=sys.stderr
        )
        return 2
    print(platform.machine(), f"with {os.cpu_count()} cores, Python {platform.python_version()}")
    print("\n| What | Target | Measured | Met |\n|---|---|---|---|")
    missed = False
    for name in names or NAMES:
        for figure in import_module(f"scripts.benchmarks.{name}").measure():
            met = "yes" if figure.met else "**no**"
            print(f"| {figure.what} | {figure.target} | {figure.measured} | {met} |", flush=True)
            missed |= not figure.met
    return int(missed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("--hours", type=float, help="of EEG for analyze, head and archive")
    given = parser.parse_args()
    if given.hours:
        os.environ[HOURS_VARIABLE] = str(given.hours)
    sys.exit(main(given.names))
