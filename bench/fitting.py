"""How well `fit` finds a known behaviour, how seldom it sees contagion where there is none, and its speed.

    python -m bench.fitting DATA [--part real|known|power|none|ranges|speed] [--trials N] [--time S]

Run it on an idle machine. DATA is the folder of public networks. All parts take about half an hour.
`--time` and `--threads` are those of each fit of `real`, `power`, `none` and `ranges`.
"""

import argparse
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import dltm_gpu as dltm
from bench.uncertainty import by_degree, print_header, print_row
from bench.villages import read_study

NAMES = "thresholds", "uncertainty", "never", "spontaneous", "take_up"
BEHAVIOURS = [
    ("count", 2, 0.5, 0.5, 0.02, 0.5),
    ("count", 3, 1, 0.2, 0.03, 0.7),
    ("count", 4, 1.5, 0, 0.05, 1),
    ("count", 1.5, 1, 0.7, 0, 0.3),
    ("share", 0.25, 0.1, 0.3, 0.02, 0.5),
    ("share", 0.4, 0.15, 0.1, 0.05, 0.8),
    ("share", 0.5, 0.25, 0, 0.03, 1),
    ("share", 0.15, 0.05, 0.6, 0, 0.3),
]
CATCHING, CATCHING_SEEDS = ("count", 3, 1, 0.3, 0.03, 1), 400
"""From so many random seeds, a village either catches or does not."""
EFFORT: dict[str, Any] = {}
STUDIES = ("microfinance", "adopted"), ("kfamily", "early"), ("medinnovations", "early")


def seeds_of(network: dltm.Network) -> np.ndarray:
    return np.array(network._instance.columns["seed"]) == 1


def labels(network: dltm.Network, mask: np.ndarray) -> list[Any]:
    return [label for label, is_in in zip(network.labels, mask, strict=True) if is_in]


def simulated(
    network: dltm.Network, is_seed: np.ndarray, behaviour: tuple[Any, ...], rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """One outcome, by a simulation that shares nothing with the package's. Seeds who decline stay out.

    It comes with the share of the adopters whom their neighbours moved.
    """
    (kind, mean, deviation, never, spontaneous, take_up), graph = behaviour, network._instance.graph
    incoming = sparse.csr_array((np.ones(network.arcs), graph.in_tail, graph.in_start), (graph.n, graph.n))
    thresholds = rng.normal(mean, deviation, graph.n) * (1 if kind == "count" else graph.in_degree())
    lots = rng.random(graph.n)
    thresholds[(lots < never) | is_seed] = np.inf
    active = np.where(is_seed, rng.random(graph.n) < take_up, lots > 1 - spontaneous)
    unmoved = active.sum()
    while (fresh := ~active & (incoming @ active >= np.maximum(thresholds, 0.5))).any():
        active |= fresh
    return active, 1 - unmoved / active.sum()


def known(data: Path, trials: int) -> None:
    network = read_study(data, "microfinance", directed=True)
    rng, is_seed = np.random.default_rng(1), seeds_of(network)
    others = [by_degree(network, 400), *(labels(network, rng.random(len(is_seed)) < p) for p in (0.05, 0.2))]
    print_header(
        "Thresholds",
        "Deviation",
        "Never",
        "Anyway",
        "Take-up",
        "Right kind",
        "Reach off by, median and worst %",
        "Held",
    )
    held = []
    for kind, *truth in BEHAVIOURS:
        thresholds = f"count:{truth[0]}" if kind == "count" else truth[0]
        model = dict(zip(NAMES, (thresholds, f"normal:{truth[1]}", *truth[2:]), strict=True))
        reach, right, errors = dltm.evaluate(network, others, **model), 0, []
        for trial in range(trials // len(BEHAVIOURS)):
            adopted = simulated(network, is_seed, (kind, *truth), rng)[0]
            found = dltm.fit(network, labels(network, is_seed), adopted=adopted, rng=trial)
            right += (is_right := found.model["thresholds"].startswith("count") == (kind == "count"))
            errors.append(np.abs(dltm.evaluate(network, others, model=found) - reach).max())
            ends = (found.intervals[name] for name in NAMES)
            held.append(
                [is_right and low <= own <= high for own, (low, high) in zip(truth, ends, strict=True)]
            )
        off, share = 100 * np.quantile(errors, [0.5, 1]) / network.vertices, np.mean(held[-len(errors) :])
        print_row(
            thresholds,
            *truth[1:],
            f"{right} of {len(errors)}",
            "{:.1f} and {:.1f}".format(*off),
            f"{share:.0%}",
        )
    print_header("Trials", *NAMES)
    print_row(len(held), *(f"{share:.0%}" for share in np.mean(held, axis=0)))


def power(data: Path, trials: int) -> None:
    network, rng = read_study(data, "microfinance", directed=True), np.random.default_rng(3)
    print_header("Behaviour", "Moved by neighbours", "Evidence found", "Least gain ÷ error", "Unlike groups")
    for behaviour in CATCHING, *BEHAVIOURS:
        fits, moved = [], []
        for trial in range(trials // 4):
            at_random = rng.permutation(network.vertices) < CATCHING_SEEDS
            is_seed = at_random if behaviour is CATCHING else seeds_of(network)
            adopted, share = simulated(network, is_seed, behaviour, rng)
            fits.append(dltm.fit(network, labels(network, is_seed), adopted=adopted, rng=trial, **EFFORT))
            moved.append(share)
        print_row(" ".join(map(str, behaviour)), f"{np.mean(moved):.0%}", *verdicts(fits, min))


def verdicts(fits: list[dltm.Fit], extreme: Any) -> tuple[str, str, str]:
    evidence, unlike = (sum(getattr(own, name) for own in fits) for name in ("evidence", "groups_differ"))
    ratio = extreme(found.gain / found.gain_error for found in fits)
    return f"{evidence} of {len(fits)}", f"{ratio:.1f}", f"{unlike} of {len(fits)}"


def no_contagion(data: Path, trials: int) -> None:
    network, rng = read_study(data, "microfinance", directed=True), np.random.default_rng(2)
    seeds, degrees = labels(network, seeds_of(network)), network._instance.graph.in_degree()
    groups = network._instance.groups
    assert groups
    by_degree = (
        0.05 + 0.6 * (1 - 0.95**degrees),
        np.where(degrees > 10, 0.35, 0.1),
        0.5 * 0.93**degrees + 0.05,
    )

    def by_village(trial: int) -> np.ndarray:
        return rng.beta(*[(4, 16), (2, 4), (0.5, 1)][trial % 3], len(groups))[groups.of]

    rates = {
        "Nothing": lambda trial: (0.05, 0.2, 0.5)[trial % 3],
        "Degree": lambda trial: by_degree[trial % 3],
        "Village": by_village,
        "Village and degree": lambda trial: (
            by_village(trial) * by_degree[trial % 3] / by_degree[trial % 3].max()
        ),
    }
    print_header("Adoption depends on", "Evidence claimed", "Largest gain ÷ error", "Unlike groups")
    for name, rate in rates.items():
        outcomes = (rng.random(len(degrees)) < rate(trial) for trial in range(trials // 4))
        fits = [dltm.fit(network, seeds, adopted=each, rng=1, **EFFORT) for each in outcomes]
        print_row(name, *verdicts(fits, max))


def ranges(data: Path, _: int) -> None:
    """Every second village is fitted, and the others are predicted from their seeds."""
    ties, people = (pd.read_csv(data / f"field/microfinance-{part}.csv") for part in ("ties", "people"))
    is_odd, halves = people.village.factorize()[0] % 2 == 1, []
    for own in people[~is_odd], people[is_odd]:
        arcs = ties[ties.source.isin(own.vertex)]
        halves.append((dltm.Network.from_edges(arcs, nodes=own, groups="village", directed=True), own))
    print_header("Villages", "Held", "Mean width, points", "Adopters", "Mean", "Range", "Spread", "Evidence")
    for (seen, _), (unseen, own) in halves, halves[::-1]:
        found = dltm.fit(seen, "seed", adopted="adopted", rng=1, **EFFORT)
        answer, real = dltm.spread(unseen, "seed", model=found, rng=1), own.groupby("village").adopted.sum()
        held = sum(row.low <= real[int(row.group)] <= row.high for row in answer.groups)
        width = np.mean([100 * (row.high - row.low) / row.vertices for row in answer.groups])
        mean, _, low, high, *_ = answer.expected
        whole = real.sum(), f"{mean:.0f}", f"{low} to {high}"
        print_row(
            len(real), held, f"{width:.1f}", *whole, found.group_spread, "yes" if found.evidence else "no"
        )


def real(data: Path, _: int) -> None:
    print_header("Study", "Adopted", "Gain", "Over", "Evidence")
    for name, column in STUDIES:
        network = read_study(data, name, directed=True)
        found = dltm.fit(network, labels(network, seeds_of(network)), adopted=column, rng=1, **EFFORT)
        print_row(
            name,
            f"`{column}`",
            f"{found.gain:.1f} ± {found.gain_error:.1f}",
            found.rival,
            "yes" if found.evidence else "no",
        )


def speed(data: Path, _: int) -> None:
    network = read_study(data, "microfinance", directed=True)
    instance, n = network._instance, network.vertices
    assert instance.groups
    edges = np.column_stack([instance.graph.out_tail(), instance.graph.out_head]).astype(int)
    print_header("Villages", "Seconds")
    dltm.fit(network, adopted="adopted", time=0.1)
    for copies in 1, 10:
        groups = np.concatenate([instance.groups.of + 100 * copy for copy in range(copies)])
        arcs = np.concatenate([edges + n * copy for copy in range(copies)])
        larger = dltm.Network.from_edges(arcs, vertices=range(n * copies), directed=True, groups=groups)
        seeds, since = np.flatnonzero(np.tile(seeds_of(network), copies)).tolist(), perf_counter()
        dltm.fit(larger, seeds, adopted=np.tile(instance.columns["adopted"], copies), rng=1)
        print_row(copies * len(instance.groups), f"{perf_counter() - since:.1f}")


PARTS = {"real": real, "known": known, "power": power, "none": no_contagion, "ranges": ranges, "speed": speed}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=PARTS)
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--time", type=float)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    EFFORT.update(time=arguments.time, threads=arguments.threads)
    for name in [arguments.part] if arguments.part else PARTS:
        PARTS[name](arguments.data, arguments.trials)


if __name__ == "__main__":
    main()
