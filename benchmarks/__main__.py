"""Run the benchmarks: `python -m benchmarks [METHOD ...]`."""

import argparse
import importlib
import os
import platform

from benchmarks.harness import report
from latentcore import methods

METHODS = (*(method.charts for method in methods.METHODS), "reading")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "methods", nargs="*", metavar="METHOD", help=f"any of {', '.join(METHODS)}; all if none"
    )
    parser.add_argument("--only", default="", help="run only the cases whose name contains this")
    options = parser.parse_args()
    if unknown := set(options.methods) - set(METHODS):
        parser.error(f"unknown method {', '.join(sorted(unknown))}; choose from {', '.join(METHODS)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for method in options.methods or METHODS:
        print(f"\n## {method}\n")
        report(
            [
                case
                for case in importlib.import_module(f"benchmarks.{method}").CASES
                if options.only in case.name
            ]
        )


if __name__ == "__main__":
    main()
