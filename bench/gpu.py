"""What a GPU adds: answers in equal times from all cores, from `batch` on the GPU alone, and from both.

    python -m bench.gpu DATA [--seconds 5]

The larger networks get longer. It needs a GPU, but not OR-Tools.
"""

import argparse
from pathlib import Path

import dltm_gpu as dltm
from bench.rows import GENERATED, MILLION, REGULAR, Row, network_at, paper
from dltm_gpu.base.cores import usable_cores
from dltm_gpu.devices.diagnosis import diagnose

ROWS = [
    (paper("Wiki-Vote", k=400), 1),
    (paper("ca-GrQc", k=400), 1),
    (paper("facebook_combined", coverage=0.75), 1),
    (paper("p2p-Gnutella08", coverage=0.75), 1),
    (paper("Wiki-Vote", k=400, uncertainty=0.05), 1),
    (Row(REGULAR, {"coverage": 1}), 1),
    (Row(GENERATED, {"k": 5000}), 1),
    (Row(GENERATED, {"coverage": 0.75}), 1),
    (Row(MILLION, {"k": 50_000}), 2),
]
WAYS = {
    "All cores": {"backend": "cpu"},
    "GPU, `batch`": {"backend": "cuda", "algorithm": "batch", "threads": 2},
    "Both": {"backend": "cuda"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seconds", type=float, default=5)
    options = parser.parse_args()
    print(f"{diagnose().detail}, beside {usable_cores()} cores.\n")
    print(f"| Problem | Seconds | {' | '.join(WAYS)} | Moves, GPU ÷ cores |\n| --- |" + " ---: |" * 5)
    for row, factor in ROWS:
        network, seconds = network_at(options.data, row.path, None), factor * options.seconds
        results = [dltm.solve(network, **row.goal, **way, time=seconds, rng=1) for way in WAYS.values()]
        cells = [f"{row.figure_of(result):,.0f}" for result in results]
        ratio = results[1].mutations / max(results[0].mutations, 1)
        print(f"| {row.title} | {seconds:g} | {' | '.join(cells)} | {ratio:.1f} |", flush=True)


if __name__ == "__main__":
    main()
