"""What a GPU's search makes of its work: `batch` on one thread, beside `auto` on one with half the time.

python -m bench.wide DATA [--seconds 8] [--runs 3] [--workers 2]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from bench.rows import GENERATED, Row, paper, with_costs

ROWS = [
    (paper("Wiki-Vote", k=400), 256),
    (paper("facebook_combined", coverage=0.75), 256),
    (Row(GENERATED, {"k": 5000}), 1024),
    (Row(GENERATED, {"coverage": 0.75}), 1024),
    (paper("Wiki-Vote", k=400, uncertainty=0.05), 64),
    (paper("facebook_combined", k=400, uncertainty=0.05), 64),
    (Row(GENERATED, {"k": 5000, "uncertainty": 0.05}), 64),
    (paper("ca-GrQc", k=400, deadline=3), 256),
    (with_costs("advogato", budget=2000), 256),
]


def measure(options: argparse.Namespace, row: Row, batch: int) -> tuple[float, float]:
    mean = partial(row.mean, options.data, range(1, options.runs + 1), threads=1)
    return mean(time=options.seconds), mean(algorithm="batch", batch=batch, time=2 * options.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seconds", type=float, default=8, help="for `auto`")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--workers", type=int, default=2)
    options, ratios = parser.parse_args(), []
    print("| Problem | `--batch` | `auto` | `batch` | Behind, % |\n| --- | ---: | ---: | ---: | ---: |")
    with ProcessPoolExecutor(options.workers) as pool:
        means = pool.map(partial(measure, options), *zip(*ROWS, strict=True))
        for (row, batch), (narrow, wide) in zip(ROWS, means, strict=True):
            ratios.append(1 + (loss := row.loss(wide, narrow)) / 100)
            print(f"| {row.title} | {batch} | {narrow:,.0f} | {wide:,.0f} | {loss:.2f} |", flush=True)
    print(f"\nIn the geometric mean, `batch` is {100 * geometric_mean(ratios) - 100:.2f} % behind.")


if __name__ == "__main__":
    main()
