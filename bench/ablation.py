"""What each part of `auto` is worth: by how many per cent its answers are worse without it.

    python -m bench.ablation DATA [--seconds 3] [--runs 3] [--workers 2] [--part NAME ...]

A part is turned off by changing one line in a copy of the package, so the product needs no switches.
"Nothing" is the same solver with other random numbers, and shows the noise. Run it on an idle machine.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bench.rows import GENERATED, Row, paper, with_costs

ROOT = Path(__file__).parents[1]
ROWS = {
    "Wiki": paper("Wiki-Vote", k=400),
    "facebook": paper("facebook_combined", coverage=0.75),
    "Gnutella": paper("p2p-Gnutella08", coverage=0.75),
    "generated": Row(GENERATED, {"k": 500}),
    "git": Row("majority/musae_git_edges.csv", {"coverage": 1}),
    "Mich": Row("majority/socfb-Mich67.mtx", {"coverage": 1}),
    "HepTh": Row("majority/ca-HepTh.txt", {"coverage": 1}),
    "costs": with_costs("ws2500", coverage=1),
    "budget": with_costs("advogato", budget=2000),
    "feedback": Row("feedback/h063.dltm.gz", {"coverage": 1}),
    "deadline": Row("majority/ego-facebook.dimacs", {"coverage": 1, "deadline": 3}),
    "k, deadline": paper("Wiki-Vote", k=400, deadline=3),
    "draws": paper("facebook_combined", k=400, uncertainty=0.05),
    "Gnutella, draws": paper("p2p-Gnutella08", k=150, uncertainty=0.05),
}
PLAIN = ("Wiki", "facebook", "Gnutella", "generated", "git", "HepTh", "costs", "budget")
COLLAPSING, EVERYONE = ("Gnutella", "git", "Mich"), ("git", "HepTh", "costs", "feedback")
TIMED, DRAWN = ("deadline", "k, deadline"), ("draws", "Gnutella, draws")


class Part(NamedTuple):
    rows: tuple[str, ...]
    """Those in which it can matter."""
    file: str = ""
    old: str = ""
    new: str = ""


def _rule(name: str) -> Part:
    old = "CASCADE_ARCS = 2000"
    return Part(
        (*PLAIN, *TIMED), "search/starts.py", old, f"RULES = tuple(r for r in RULES if r != {name!r})\n{old}"
    )


ANNEALER, MOVES = "search/annealing/annealer.py", "backends/annealing/"
PARTS = {
    "Nothing": Part(tuple(ROWS)),
    "Reductions": Part(EVERYONE, "solving/solver.py", "not setup.row.reduces or", "True or"),
    "Best of parts": Part(EVERYONE, "search/auto.py", "settings.parts is not None", "False"),
    **{f"Start: {name}": _rule(name) for name in ("one hop", "cascade", "hard to reach")},
    "Crossover": Part(PLAIN, ANNEALER, "for other in others:", "for other in ():"),
    "Overshoot": Part(PLAIN, ANNEALER, "OVERSHOOT_CHANCE = 0.6", "OVERSHOOT_CHANCE = 0"),
    "Polish": Part(PLAIN, ANNEALER, "POLISH_FROM = 0.85", "POLISH_FROM = 1"),
    "Completions": Part(PLAIN, MOVES + "protocol.py", "COMPLETIONS = 70", "COMPLETIONS = 0"),
    "Heirs": Part(PLAIN, MOVES + "protocol.py", "MOST_HEIRS = 6, 4", "MOST_HEIRS = 6, 0"),
    "Heirs from upstream": Part(
        ("Wiki", "Gnutella", "costs", "feedback", *TIMED),
        MOVES + "entrants.py",
        "np.int64(2)) == 0",
        "np.int64(2)) < 0",
    ),
    "Entrants near seeds": Part(("generated",), MOVES + "protocol.py", "VAST = 100", "VAST = 10**9"),
    "Breeding": Part((*PLAIN, "Mich"), "search/auto.py", "not is_foreign)", "False)"),
    "Its bandit's learning": Part(COLLAPSING, "search/bandit.py", "in best.items():", "in ():"),
    "Its corners": Part(("git", "Mich"), "search/breeding/search.py", "= problem.needs_everyone", "= False"),
    "Its count by degree": Part(
        COLLAPSING, "search/breeding/brittleness.py", "BRITTLE = 200", "BRITTLE = 1e99"
    ),
    "Messages": Part((*EVERYONE[1:], *TIMED), "search/auto.py", "if has_scout else", "if False else"),
    "Detours under draws": Part(
        DRAWN, "search/sampling/search.py", "            start = ", "            position, start = None, "
    ),
    "Hints under draws": Part(DRAWN, "search/sampling/annealer.py", "HINTS = 0.1", "HINTS = 0"),
    "32 draws in a vector": Part(
        DRAWN, "search/sampling/search.py", "problem.graph.has_deadline or", "True or"
    ),
}


def without(part: Part) -> str:
    """The text of its file."""
    text = (ROOT / "dltm_gpu" / part.file).read_text()
    assert text.count(part.old) == 1, f"{part.file} has changed, so mend the line for it in PARTS"
    return text.replace(part.old, part.new)


def measure(options: argparse.Namespace, part: Part, first_rng: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        for name in "dltm_gpu", "bench":
            shutil.copytree(ROOT / name, Path(folder, name))
        if part.file:
            Path(folder, "dltm_gpu", part.file).write_text(without(part))
        order = json.dumps([str(options.data.resolve()), options.seconds, first_rng, options.runs, part.rows])
        command = [sys.executable, "-c", "from bench.ablation import solve_rows; solve_rows()", order]
        return json.loads(subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout)


def solve_rows() -> None:
    data, seconds, first, runs, names = json.loads(sys.argv[1])
    rngs = range(first, first + runs)
    print(json.dumps({name: ROWS[name].mean(Path(data), rngs, time=seconds, threads=1) for name in names}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    names = tuple(name for name in ROWS if any(name in PARTS[part].rows for part in options.part))
    parts, first_rngs = (
        [Part(names), *map(PARTS.get, options.part)],
        [1] + [1 + options.runs] * len(options.part),
    )
    print(f"| Without | {' | '.join(names)} |\n| --- |{' ---: |' * len(names)}")
    with ThreadPoolExecutor(options.workers) as pool:
        measured = pool.map(partial(measure, options), parts, first_rngs)
        whole = next(measured)
        print(
            f"| (The answer with all) | {' | '.join(f'{whole[name]:,.0f}' for name in names)} |", flush=True
        )
        for part, means in zip(options.part, measured, strict=True):
            cells = (
                f"{ROWS[name].loss(means[name], whole[name]):.1f}" if name in means else "" for name in names
            )
            print(f"| {part} | {' | '.join(cells)} |", flush=True)
    print("", *(f"- {name}: {ROWS[name].title}" for name in names), sep="\n")


if __name__ == "__main__":
    main()
