"""Milliseconds for a sweep of message passing on one core, with a horizon of 62 rounds.

    python -m bench.messages NETWORK.dltm.gz ... [--baseline path/to/min_sum]

The baseline is called with a plain .dltm file and a number of sweeps. Its start-up is taken off.
"""

import argparse
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from timeit import repeat

import numpy as np

import dltm_gpu as dltm
from dltm_gpu.backends.messages.cpu import CpuSweeper
from dltm_gpu.backends.messages.wiring import CAP, wire
from dltm_gpu.base.halt import new_halt
from dltm_gpu.model.instance import Instance
from dltm_gpu.present.dltm_file import write_dltm

SWEEPS = 24


def ours(instance: Instance) -> float:
    messenger = CpuSweeper(wire(instance.graph, 2), 1, ThreadPoolExecutor(1))
    fields = np.tile(np.array([2048, 0, CAP], np.int16), (instance.vertices, 1))
    return min(repeat(lambda: messenger.sweep(fields, 0, SWEEPS, new_halt()), number=1, repeat=3)) / SWEEPS


def theirs(instance: Instance, program: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        write_dltm(instance, path := Path(folder, "network.dltm"))

        def seconds(sweeps: int) -> float:
            command = [program, str(path), str(sweeps)]
            return min(
                repeat(lambda: subprocess.run(command, check=True, capture_output=True), number=1, repeat=2)
            )

        return (seconds(SWEEPS) - seconds(0)) / SWEEPS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", nargs="+", type=Path)
    parser.add_argument("--baseline")
    options = parser.parse_args()
    print("| Network | Ours | Baseline | Ratio |\n| --- | ---: | ---: | ---: |")
    for path in options.networks:
        instance = dltm.read(path)._instance
        own, other = ours(instance), theirs(instance, options.baseline) if options.baseline else np.nan
        print(
            f"| {path.name.split('.')[0]} | {1e3 * own:.1f} | {1e3 * other:.1f} | {other / own:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
