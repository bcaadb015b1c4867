"""How long a new process takes to get going, beside importing pandas: `python -m benchmarks.start_up`."""

import subprocess
import sys
import time

from latentcore.locations import APP_ROOT

_REPEATS = 7
_IMPORT = "import latentcore as lc"
_READ = f"{_IMPORT}; data = lc.read_table('sample_data/penguins.csv').data"
STEPS = {
    "`import pandas`": "import pandas",
    "`import latentcore`": _IMPORT,
    "That, and reading the penguins": _READ,
    "That, and checking a trend": f"{_READ}; lc.check_trend('bill_depth_mm ~ bill_length_mm', data)",
    "The dashboard's start page, without a browser": (
        "from streamlit.testing.v1 import AppTest; AppTest.from_file('app.py').run(timeout=60)"
    ),
}


def _seconds(code: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], cwd=APP_ROOT, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    rounds = [[_seconds(code) for code in STEPS.values()] for _ in range(_REPEATS)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    print("| A new process | Seconds | Times pandas' import |\n|---|---|---|")
    for name, seconds in zip(STEPS, best, strict=True):
        print(f"| {name} | {seconds:.2f} | {seconds / best[0]:.2f} |")


if __name__ == "__main__":
    main()
