"""`auto` on networks without hubs, beside the weak-neighbour rule and the bound.

python -m bench.hubless [--rng 0]
"""

import argparse

import dltm_gpu as dltm
from bench.families import network_of
from bench.simple_rules import answers_of
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.posing import pose

ROWS = (
    ("5-regular", 100_000, "count:3", 30),
    ("6-regular", 100_000, "count:4", 30),
    ("uniform 3.5", 100_000, "decycling", 30),
    ("5-regular", 1_000_000, "count:3", 15),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rng", type=int, default=0)
    rng = parser.parse_args().rng
    print("| Network | Vertices | Thresholds | Seconds | The rule | `auto` | Bound |")
    print("| --- | ---: | --- | ---: | ---: | ---: | ---: |")
    for family, vertices, thresholds, seconds in ROWS:
        network = network_of(family, vertices, thresholds, rng)
        rule = answers_of(pose(network._instance, Options(coverage=1)).problem)["weak neighbour"]
        result = dltm.solve(network, coverage=1, time=seconds, threads=2, rng=rng, backend="cpu")
        cells = (
            family,
            f"{vertices:,}",
            thresholds,
            seconds,
            f"{rule:,}",
            f"{result.size:,}",
            f"{result.bound:,}",
        )
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
