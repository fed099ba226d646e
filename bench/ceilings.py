"""Each search's ceiling: one core's time for the GPU's work, over the host's time beside it. It is no speed.

    python -m bench.ceilings NETWORK... [--vertices 1000000]

docs/how/kernels.md gives the method.
"""

import argparse
from pathlib import Path

import numpy as np

import dltm_gpu as dltm
from bench.shadow import Shadow
from bench.workloads import started_short_of_all
from dltm_gpu.search.breeding.search import BreedingSpecs
from dltm_gpu.search.messages.search import Passer
from dltm_gpu.search.run import SubRun
from dltm_gpu.search.sampling.fixed import influence_of
from dltm_gpu.search.sampling.wide import WideAnnealer
from dltm_gpu.search.workers import Worker

SWEEPS, STEPS, MOST_GENERATIONS, ENOUGH_SECONDS = 1000, 4096, 512, 2


def annealing(network, rng):
    """One episode from its start to its answer, so that all setting up and recombining counts."""
    run = started_short_of_all(network)
    shadow, seeds = Shadow(run.problem.graph, steps=STEPS), run.answer()
    Worker(rng, seeds, shadow.preferred_batch, shadow).anneal(
        SubRun(run, None, STEPS * shadow.preferred_batch), [], None
    )
    return shadow.device_seconds, shadow.host_seconds()


def sampled(network, rng):
    run = started_short_of_all(network, uncertainty=0.05)
    shadow = Shadow(run.problem.graph, steps=STEPS)
    annealer = WideAnnealer(shadow, shadow.preferred_batch, influence_of(run.problem), rng)
    landscape = annealer.landscape_for(run.problem, seeds := run.answer())
    shadow.reset()
    annealer.episode(SubRun(run, None, STEPS * landscape.replicas * landscape.width), seeds, seeds, (0, 1))
    return shadow.device_seconds, shadow.host_seconds()


def breeding(network, rng):
    run = started_short_of_all(network)
    shadow, specs = Shadow(run.problem.graph), BreedingSpecs(run.problem)
    for generations in 1, 8, 64, MOST_GENERATIONS:
        shadow.reset()
        Worker(rng, run.answer(), shadow.preferred_batch, shadow).breed(
            SubRun(run, None, generations * shadow.preferred_batch), specs
        )
        if shadow.device_seconds > ENOUGH_SECONDS:
            break
    return shadow.device_seconds, shadow.host_seconds()


def messages(network, rng):
    run = started_short_of_all(network)
    shadow = Shadow(run.problem.graph, SWEEPS)
    Passer(run.problem).answer(SubRun(run, 1e9, None), shadow, SWEEPS, False, rng)
    return shadow.device_seconds, shadow.host_seconds()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", nargs="*", type=Path)
    parser.add_argument("--vertices", type=int, default=0, help="of a generated network")
    options, searches = parser.parse_args(), (annealing, sampled, breeding, messages)
    for search in searches:  # Compiles.
        search(dltm.generate(vertices=500, degree=4), np.random.default_rng(0))
    networks = {path.name.split(".")[0]: dltm.read(path) for path in options.networks}
    if options.vertices:
        generated = dltm.generate(vertices=options.vertices, degree=10, weights="random:1:100")
        networks[f"{options.vertices:,} generated"] = generated
    print("| Network | Annealing | Under draws | Breeding | Messages, one run |\n| --- |" + " ---: |" * 4)
    for name, network in networks.items():
        times = [search(network, np.random.default_rng(1)) for search in searches]
        cells = (f"{work / host:,.0f} ({work:,.1f} s / {1000 * host:,.0f} ms)" for work, host in times)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
