"""The first run on a machine: whole commands with an empty cache, beside those of an earlier commit.

python -m bench.first_run [--against 2b391d8] [--runs 1] [--time 0.5]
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


def measure(tree: Path, seconds: str) -> list[float]:
    def solve(cache: str, *flags: str) -> float:
        command = [sys.executable, "-m", "dltm_gpu", "solve", ROOT / "examples/network.dltm", *GOAL, *flags]
        environment, since = os.environ | {"NUMBA_CACHE_DIR": cache}, time.perf_counter()
        subprocess.run(
            [*command, "--time", seconds], cwd=tree, env=environment, check=True, capture_output=True
        )
        return time.perf_counter() - since

    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        return [solve(one), solve(one, *UNCERTAINTY), solve(one), solve(other, *UNCERTAINTY)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--against", default="2b391d8")
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--time", default="0.5", help="of each search")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", options.against], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        runs = [[measure(tree, options.time) for tree in (Path(earlier), ROOT)] for _ in range(options.runs)]
    print(f"| Seconds | {options.against} | Now | Ratio |\n| --- | ---: | ---: | ---: |")
    for row, name in enumerate(ROWS):
        before, now = (median(run[side][row] for run in runs) for side in (0, 1))
        print(f"| {name} | {before:.1f} | {now:.1f} | {now / before:.2f} |")


if __name__ == "__main__":
    main()
