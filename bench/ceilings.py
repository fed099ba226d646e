"""Each search's ceiling: one core's time for the GPU's work, over the host's time beside it. It is no speed.

    python -m bench.ceilings NETWORK... [--vertices 1000000]

docs/gpu.md gives the method.
"""

import argparse
from pathlib import Path

import numpy as np
from dltm_gpu.search.sampling.racing import Racer

import dltm_gpu as dltm
from bench.shadow import Shadow
from bench.workloads import started_short_of_all
from dltm_gpu.search.breeding.courses import Courses
from dltm_gpu.search.breeding.search import BatchSearch
from dltm_gpu.search.messages.search import Passer
from dltm_gpu.search.run import Leg
from dltm_gpu.search.sampling.fixed import influence_of

SWEEPS, MOST_GENERATIONS, ENOUGH_SECONDS = 1000, 512, 2


def in_generations(shadow, run, children, episode):
    """From the start to the answer, so that all setting up counts."""
    for generations in 1, 8, 64, MOST_GENERATIONS:
        shadow.reset()
        episode(Leg(run, None, generations * children))
        if shadow.device_seconds > ENOUGH_SECONDS:
            break
    return shadow.device_seconds, shadow.host_seconds()


def batch(network, rng):
    run = started_short_of_all(network)
    shadow = Shadow(run.problem.graph, 0)
    search = BatchSearch(Courses(run.problem), shadow, shadow.preferred_batch, rng)
    return in_generations(shadow, run, shadow.preferred_batch, lambda leg: search.search(leg, False))


def sampled(network, rng):
    run = started_short_of_all(network, uncertainty=0.05)
    shadow, seeds = Shadow(run.problem.graph, 0), run.answer()
    racer = Racer(Courses(run.problem), shadow, None, influence_of(run.problem), rng)
    return in_generations(shadow, run, racer.children, lambda leg: racer.episode(leg, seeds, seeds, (0, 1)))


def messages(network, rng):
    run = started_short_of_all(network)
    shadow = Shadow(run.problem.graph, SWEEPS)
    Passer(run.problem).answer(Leg(run, 1e9, None), shadow, SWEEPS, False, rng)
    return shadow.device_seconds, shadow.host_seconds()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", nargs="*", type=Path)
    parser.add_argument("--vertices", type=int, default=0, help="of a generated network")
    options, searches = parser.parse_args(), (batch, sampled, messages)
    for search in searches:  # Compiles.
        search(dltm.generate(vertices=500, degree=4), np.random.default_rng(0))
    networks = {path.name.split(".")[0]: dltm.read(path) for path in options.networks}
    if options.vertices:
        generated = dltm.generate(vertices=options.vertices, degree=10, weights="random:1:100")
        networks[f"{options.vertices:,} generated"] = generated
    print(
        "| Network | Batch search | Sampled search | Message passing, one run |\n| --- | ---: | ---: | ---: |"
    )
    for name, network in networks.items():
        times = [search(network, np.random.default_rng(1)) for search in searches]
        cells = (f"{work / host:,.0f} ({work:,.1f} s / {1000 * host:,.0f} ms)" for work, host in times)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
