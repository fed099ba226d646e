"""Two one-thread Dask workers on loopback against two local threads, in the same time.

python -m bench.cluster NETWORK... [--time 10] [--runs 3]
"""

import argparse
from pathlib import Path
from statistics import mean

from distributed import LocalCluster

import dltm_gpu as dltm


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", nargs="+", type=Path)
    parser.add_argument("--time", type=float, default=10)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    print("| Network | Goal | Two threads | Two workers | Behind by |\n| --- | --- | ---: | ---: | ---: |")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        for path in options.networks:
            network = dltm.read(path)
            for name, value, score, sign in ("k", 400, "active", 1), ("coverage", 0.75, "size", -1):
                here, there = (
                    mean(
                        getattr(
                            dltm.solve(
                                network, **{name: value}, **where, time=options.time, backend="cpu", rng=rng
                            ),
                            score,
                        )
                        for rng in range(options.runs)
                    )
                    for where in ({"threads": 2}, {"scheduler": cluster.scheduler_address})
                )
                figures = f"{here:,.1f} | {there:,.1f} | {sign * (1 - there / here):.2%}"
                print(f"| {path.name.split('.')[0]} | `--{name} {value}` | {figures} |", flush=True)


if __name__ == "__main__":
    main()
