"""Networks and answers that are small enough to check by hand."""

import json

import numpy as np

import dltm_gpu as dltm
from dltm_gpu.search.records import Step

# From a and e: b in round 1, c in round 2, d in round 3; never f.
RELAY = """\
a a 1
a b 1
a c 2
a d 3
a e 1
a f 1
i a b 1
i a c 1
i a d 0
i b c 1
i c b 5
i c d 2
i e d 1
"""

HOSTILE = [
    "<script>alert(1)</script>",
    "=SUM(A1)",
    "+1",
    "@cmd",
    "[bold red]x[/]",
    "\x1b[2J\x9b31m",
    "two\nlines\r",
    'a, "b"; c',
    "$\\frac{$",
    "007",
    " padded ",
    "# hash",
    "東京 & ü",
]


def relay(folder):
    path = folder / "relay.dltm"
    path.write_text(RELAY)
    return path


def hostile(folder):
    """Each hostile label activates one hostile follower, and nothing activates it."""
    lines = []
    for label in HOSTILE:
        leader, follower = json.dumps(label), json.dumps(label + "!")
        lines += [f"a {leader} 1", f"a {follower} 1", f"i {leader} {follower} 1"]
    path = folder / "hostile.dltm"
    path.write_text("\n".join(["# dltm 1", *lines]))
    return path


def one_way_path(n):
    return dltm.Network.from_edges(np.column_stack([np.arange(n - 1), np.arange(1, n)]), directed=True)


def result_of(network, seeds, **changes):
    """A Result that does not depend on any search."""
    active = dltm.spread(network, seeds).active
    fields = {"k": len(seeds), "target": None, "bound": network.vertices, "optimal": False}
    fields |= {"algorithm": "wea", "backend": "numpy", "threads": 1, "batch": 8, "rng": 7}
    fields |= {"mutations": 1200, "evaluations": 1201, "seconds": 0.5, "stopped": "mutations"}
    fields |= {"history": (Step(0.1, 0, active - 1), Step(0.2, 8, active)), "notices": ("A notice.",)}
    return dltm.Result(network=network, seeds=seeds, active=active, **fields | changes)
