"""The least reached kind's share, by the plain search and with `--fair`, on 20,000 fresh draws.

python -m bench.fairness DATA
"""

import sys
from pathlib import Path

import dltm_gpu as dltm
from bench.uncertainty import print_header, print_row

ROWS = ("antelope0", "ethnicity"), ("antelope1", "age"), ("antelope1", "ethnicity"), ("antelope0", "age")
MODEL = {"independent_cascade": 0.1}


def main() -> None:
    print_header("Network", "Kinds", "Plain: worst share", "Reach", "`--fair`: worst share", "Reach")
    for name, kinds in ROWS:
        ties, people = (Path(sys.argv[1], f"fair/{name}-{own}.csv") for own in ("ties", "people"))
        network, cells = dltm.read(ties, directed=True, nodes=people), []
        for fair in None, kinds:
            seeds = dltm.solve(network, k=15, fair=fair, time=10 if fair else 2, rng=1, **MODEL)
            found = dltm.spread(network, seeds, fair=kinds, samples=20_000, **MODEL)
            cells += [f"{found.fairness.worst:.2%}", f"{found.reach:.1f}"]
        print_row(name, kinds, *cells)


if __name__ == "__main__":
    main()
