"""Whether `--time` holds: each command's seconds after reading and compiling, over those that it may take.

    python -m bench.in_time [--seconds 4] [--only WORD ...]

A command may take 1.25 × its time + 2 s, or as long as ten plain cascades. Run it on an idle machine.
"""

import argparse
import contextlib
import io
import tempfile
from pathlib import Path
from time import perf_counter
from unittest import mock

import numpy as np

import dltm_gpu as dltm
from dltm_gpu.api import fitting
from dltm_gpu.cli import main as command
from dltm_gpu.cli.reading import Source

DRAWS = "--uncertainty normal:0.1"
COMMANDS = {
    "solve": "solve --k 100",
    "coverage": "solve --coverage 0.75",
    "substitutes": "solve --k 100 --substitutes 3",
    "losses": "solve --k 100 --losses",
    "offers": "solve --offers any --coverage 0.75",
    "menu": "solve --offers 50%:1,100%:3 --budget 500",
    "compare": "compare --k 100",
    "protect": "protect --k 100 --seeds {seeds}",
}
IN_EACH_GROUP = {"solve": "solve --k 2 --each-group", "coverage": "solve --coverage 0.5 --each-group"}
IN_EACH_GROUP |= {
    "compare": "compare --k 2 --each-group",
    "offers": "solve --offers any --budget 3 --each-group",
}
FIT = "fit --seeds {seeds} --adopted {adopted}"


def villages(count):
    """Of ten, each around one hub."""
    first, place = 10 * np.repeat(np.arange(count), 9), np.tile(np.arange(1, 10), count)
    edges = np.concatenate([np.c_[first, first + place], np.c_[first + place, first + place % 9 + 1]])
    return dltm.Network.from_edges(edges, thresholds="count:2", groups=lambda vertex: vertex // 10)


def seconds_of(network, words, folder):
    """The network is read already, and the time for reading the outcomes is left out."""

    def read_outcomes(*given, read=fitting.outcomes_of):
        nonlocal since
        began, outcomes = perf_counter(), read(*given)
        since += perf_counter() - began
        return outcomes

    files = {"seeds": folder / "seeds.txt", "adopted": folder / "adopted.csv"}
    arguments = words.format(**files).split()
    arguments[1:1] = [str(files["seeds"]), "--output", str(folder / "answer.json"), "--rng", "1"]
    printed, since = io.StringIO(), perf_counter()
    with (
        mock.patch.object(Source, "read", return_value=network),
        mock.patch.object(fitting, "outcomes_of", read_outcomes),
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(printed),
    ):
        try:
            command(arguments)
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(printed.getvalue()) from None
    return perf_counter() - since


def prepared(network, folder):
    """Returns the seconds of a plain cascade."""
    seeds = network.labels[:: 20 if network.vertices < 10**6 else 200]
    (folder / "seeds.txt").write_text("\n".join(map(str, seeds)))
    adopted = np.random.default_rng(0).random(network.vertices) < 0.3
    rows = (f"{label},{int(flag)}" for label, flag in zip(network.labels, adopted, strict=True))
    (folder / "adopted.csv").write_text("\n".join(["vertex,adopted", *rows]))
    everyone = np.ones((1, network.vertices), bool)
    since = perf_counter()
    dltm.evaluate(network, everyone, backend="cpu")
    return perf_counter() - since


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=4)
    parser.add_argument("--only", nargs="*", default=[], help="words that a row's network or command has")
    options = parser.parse_args()
    networks = {
        "10,000 vertices": (lambda: dltm.generate(vertices=10_000, thresholds=0.5), COMMANDS),
        "10,000 groups": (lambda: villages(10_000), IN_EACH_GROUP),
        "1,000,000 vertices": (lambda: dltm.generate(vertices=1_000_000, thresholds=0.5), COMMANDS),
    }
    print("| Network | Command | Known thresholds | Under draws |\n| --- | --- | ---: | ---: |")
    with tempfile.TemporaryDirectory() as name:
        toy = dltm.generate(vertices=300, thresholds=0.5, degree=6)
        prepared(toy, folder := Path(name))
        for words in (*COMMANDS.values(), *(f"{own} {DRAWS}" for own in COMMANDS.values()), FIT):
            seconds_of(toy, f"{words} --time 0.05", folder)  # Compiles.
        for title, (make, commands) in networks.items():
            rows = commands | {"fit": FIT}
            rows = {key: own for key, own in rows.items() if all(w in f"{title} {key}" for w in options.only)}
            if not rows:
                continue
            allowed = max(1.25 * options.seconds + 2, 10 * prepared(network := make(), folder))
            for words in rows.values():
                asked = [words] if words == FIT else [words, f"{words} {DRAWS}"]
                shares = [
                    seconds_of(network, f"{own} --time {options.seconds}", folder) / allowed for own in asked
                ]
                cells = [""] * (words == FIT) + [f"{share:.2f}" for share in shares]
                print(f"| {title} | `{words.split(' --seeds')[0]}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
