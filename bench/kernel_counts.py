"""Counts what the CUDA kernels do, with no GPU: from the emulator, and from ptxas. No figure is a speed.

    python -m bench.kernel_counts NETWORK...

Run it in a clone, with g++ and the `cuda12` or `cuda13` extra. docs/how/kernels.md explains the columns.
A network takes about a minute, and far longer if its cascade collapses.
"""

import argparse
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np

import dltm_gpu as dltm
from bench.workloads import started_short_of_all
from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.cuda import program
from dltm_gpu.base.halt import new_halt
from dltm_gpu.devices.diagnosis import open_cuda
from dltm_gpu.search.annealing.walks import WideWalk, landscape_of, set_goal, set_prices
from dltm_gpu.search.breeding.search import BreedingSpecs, breeder_on
from dltm_gpu.search.messages import cuda as messages
from dltm_gpu.search.messages.decision import Steering, messenger_on
from dltm_gpu.search.messages.wiring import wire
from dltm_gpu.search.run import SubRun
from dltm_gpu.search.sampling.annealer import FEWEST_WORLDS, Annealer
from dltm_gpu.search.workers import Worker
from tests.emulator.gpu import EmulatedGpu
from tests.emulator.nvrtc import ARCHITECTURES, compile_for

PROCESSORS = 40
WARMING, WARMING_MOVES = 20, 50_000
"""Generations or moves on the CPU first, since those right after a greedy start are not typical."""
IDLE_WORK = 4
"""The atomics of a block that only reports its end."""


def step(backend, run, rng):
    """From what the CPU has annealed for a while. Planting the seeds does not count."""
    problem, seeds = run.problem, run.answer()
    Worker(rng, seeds, None).anneal(SubRun(run, None, WARMING_MOVES), [], None)
    landscape = landscape_of(problem, seeds := run.answer(), backend.preferred_batch)
    if problem.uncertainty:
        landscape = Annealer(backend, None, np.empty(0), rng).landscape_for(problem, seeds)
    walk = WideWalk(backend, landscape._replace(worlds=min(landscape.worlds, FEWEST_WORLDS)), rng)
    set_prices(status := walk.statuses, problem, seeds, run.best)
    set_goal(status, problem, len(seeds), walk.width)
    status["worlds"], status["heat"], status["work_a_draw"] = walk.landscape.worlds, 0.05, 2**62
    walk.restart(seeds, run.halt)
    # The emulator runs one block after another, so the first would take all tickets unless it pauses.
    backend.engine.cycles, walk.replicas._turns = np.int64(0), {}
    yield
    walk.move(SubRun(run, None, walk.width * len(status)))


def generation(backend, run, rng):
    specs, problem = BreedingSpecs(run.problem), run.problem
    spec = specs.spec(specs.roles(run.answer()), 0, backend.preferred_batch, rng)
    warm = breeder_on(CpuBackend(problem.graph, 1), spec._replace(children=spec.children // 8))
    warm.breed(WARMING, 0.01, lambda: False, new_halt())
    yield
    breeder_on(
        backend, spec._replace(roles=warm.roles(), standing=_standing(specs, warm.roles(), rng))
    ).breed(1, 0.01, lambda: False, new_halt())


def _standing(specs, roles, rng):
    return specs.spec(roles, 0, 1, rng).standing


def sweep(backend, run, rng):
    """Of one run."""
    wiring, steering = wire(run.problem.graph, 2), Steering(run.problem, run.answer(), 1, rng)
    yield
    messenger_on(backend, wiring, steering.fields).sweep(steering.prices(), 0, 1, new_halt())


def chain_of_a_sweep(graph) -> dict[str, float]:
    """Each colour's launch waits for its busiest warp, so the arcs of those warps are read in a row."""
    planned = messages.schedule(wiring := wire(graph, 2), 1, PROCESSORS)
    return {
        "Launches": len(planned.chains),
        "Hubs": planned.hubs.sum(),
        "Arcs, from both ends": 2 * len(wiring.weight),
        "Longest chain of arcs": planned.chains.sum(),
    }


def busy_blocks(work, run) -> int:
    """Launches with at least so many blocks that do work hold 90 % of the loads and atomics."""
    gpu = EmulatedGpu(processors=PROCESSORS, memory=15 * 2**30)
    with gpu.installed(), closing(open_cuda(run.problem.graph)) as backend:
        for _ in work(backend, run, np.random.default_rng(0)):  # It yields once it is set up.
            gpu.forget_history()
    shares: Counter[int] = Counter()
    for launch in gpu.launches:
        shares[np.count_nonzero(launch.work > IDLE_WORK)] += int(launch.work.sum())
    sizes = sorted(shares, reverse=True)
    return sizes[np.searchsorted(np.cumsum([shares[size] for size in sizes]), 0.9 * shares.total())]


def resources() -> dict[str, dict[str, float]]:
    compiled = {architecture: compile_for(architecture).kernels for architecture in ARCHITECTURES}
    return {
        kernel: {f"sm_{architecture}": own[kernel].registers for architecture, own in compiled.items()}
        | {"spilled bytes": sum(own[kernel].spilled_bytes for own in compiled.values())}
        for kernel in program.KERNELS
    }


def print_table(title: str, rows: dict[str, dict[str, float]]) -> None:
    columns = list(next(iter(rows.values())))
    print(f"| {title} | {' | '.join(columns)} |\n|{' --- |' * (len(columns) + 1)}")
    for name, row in rows.items():
        cells = (f"{value:,.0f}" for value in row.values())
        print(f"| {name} | {' | '.join(cells)} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", nargs="*", type=Path)
    options = parser.parse_args()
    print_table("Registers", resources())
    rows, chains = {}, {}
    for path in options.networks:
        network = dltm.read(path)
        plain, uncertain = started_short_of_all(network), started_short_of_all(network, uncertainty=0.05)
        name = path.name.split(".")[0]
        chains[name] = chain_of_a_sweep(plain.problem.graph)
        rows[name] = {
            "Annealing": busy_blocks(step, plain),
            "Under draws": busy_blocks(step, uncertain),
            "Breeding": busy_blocks(generation, plain),
            "Message passing, one run": busy_blocks(sweep, plain),
        }
    if rows:
        print_table("Blocks", rows)
        print_table("A sweep of one run", chains)


if __name__ == "__main__":
    main()
