"""The first run on a machine: whole commands with an empty cache.

python -m bench.first_run [--runs 1] [--time 0.5]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

ROOT = Path(__file__).parents[1]
GOAL, UNCERTAINTY = ["--k", "50"], ["--uncertainty", "0.05"]
ROWS = "`--k`", "then `--uncertainty`", "then `--k` again", "`--uncertainty` first"


def measure(seconds: str) -> list[float]:
    def solve(cache: str, *flags: str) -> float:
        command = [sys.executable, "-m", "dltm_gpu", "solve", "examples/network.dltm", *GOAL, *flags]
        environment, since = os.environ | {"NUMBA_CACHE_DIR": cache}, time.perf_counter()
        subprocess.run(
            [*command, "--time", seconds], cwd=ROOT, env=environment, check=True, capture_output=True
        )
        return time.perf_counter() - since

    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        return [solve(one), solve(one, *UNCERTAINTY), solve(one), solve(other, *UNCERTAINTY)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--time", default="0.5", help="of each search")
    options = parser.parse_args()
    runs = [measure(options.time) for _ in range(options.runs)]
    print("| Command | Seconds |\n| --- | ---: |")
    for name, times in zip(ROWS, zip(*runs, strict=True), strict=True):
        print(f"| {name} | {median(times):.1f} |")


if __name__ == "__main__":
    main()
