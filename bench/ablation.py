"""What each part of `auto` is worth: by how many per cent its answers are worse without it.

    python -m bench.ablation DATA [--seconds 8] [--runs 3] [--workers 2] [--part NAME ...]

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

from bench.rows import GENERATED, MILLION, REGULAR, Row, paper, with_costs

ROOT = Path(__file__).parents[1]
ROWS = {
    "Wiki": paper("Wiki-Vote", k=400),
    "Wiki, targets": paper("Wiki-Vote", k=200)._replace(has_targets=True),
    "Wiki, near a cascade": paper("Wiki-Vote", k=100)._replace(share=0.53),
    "facebook": paper("facebook_combined", k=400),
    "facebook 75 %": paper("facebook_combined", coverage=0.75),
    "Gnutella": paper("p2p-Gnutella08", coverage=0.75),
    "Gnutella06": paper("p2p-Gnutella06", coverage=0.75),
    "Gnutella, k": paper("p2p-Gnutella08", k=110),
    "Mich67": Row("majority/socfb-Mich67.mtx", {"coverage": 1}),
    "generated": Row(GENERATED, {"k": 500}),
    "million": Row(MILLION, {"k": 1000}),
    "regular": Row(REGULAR, {"coverage": 1}),
    "git": Row("majority/musae_git_edges.csv", {"coverage": 1}),
    "Enron": Row("majority/email-Enron.txt", {"coverage": 1}),
    "ws2500": with_costs("ws2500", coverage=1),
    "ws10000": with_costs("ws10000", coverage=1),
    "budget": with_costs("advogato", budget=2000),
    "h063": Row("feedback/h063.dltm.gz", {"coverage": 1}),
    "h099": Row("feedback/h099.dltm.gz", {"coverage": 1}),
    "n1000": Row("feedback/n1000e10000.dltm.gz", {"coverage": 1}),
    "deadline": paper("ca-GrQc", k=400, deadline=3),
    "draws": paper("facebook_combined", k=400, uncertainty=0.05),
    "Gnutella, draws": paper("p2p-Gnutella08", k=150, uncertainty=0.05),
}
DRAWN = "draws", "Gnutella, draws"


class Part(NamedTuple):
    rows: tuple[str, ...]
    """Those in which it is meant to matter."""
    file: str = ""
    old: str = ""
    new: str = ""


ANNEALER, CONSTANTS = "search/annealing/annealer.py", "search/annealing/protocol.py"
ENTRANTS, SAMPLED = "search/annealing/entrants.py", "search/sampling/search.py"
PARTS = {
    "Nothing": Part(tuple(ROWS)),
    "Reductions": Part(("ws2500", "h063"), "solving/solver.py", "not plan.row.reduces or", "True or"),
    "Best of parts": Part(("h063", "h099"), "search/auto.py", "settings.parts is not None", "False"),
    "Start by one hop": Part(("facebook 75 %", "ws2500"), "search/starts.py", "RULES[1:3]", "RULES[2:3]"),
    "Iterated greedy": Part(
        ("ws10000", "n1000", "regular"), "search/auto.py", "if cpu and not", "if False and not"
    ),
    "Start by cascades": Part(
        ("Wiki, near a cascade",), "search/starts.py", 'rule="cascade"', 'rule="degree"'
    ),
    "Crossover": Part(("facebook", "generated", "ws10000"), ANNEALER, "other in others:", "other in ():"),
    "Overshoot": Part(("Wiki", "facebook"), ANNEALER, "OVERSHOOT_CHANCE = 0.6", "OVERSHOOT_CHANCE = 0"),
    "Polish": Part(("generated", "budget"), ANNEALER, "POLISH_FROM = 0.85", "POLISH_FROM = 1"),
    "Completions": Part(("Wiki", "Wiki, targets"), CONSTANTS, "COMPLETIONS = 70", "COMPLETIONS = 0"),
    "Heirs": Part(("facebook 75 %", "ws2500", "budget"), CONSTANTS, "HEIRS = 6, 4", "HEIRS = 6, 0"),
    "Heirs from upstream": Part(("Wiki", "h099", "deadline"), ENTRANTS, "stream, 2) == 0", "stream, 2) < 0"),
    "Entrants near seeds": Part(("million",), CONSTANTS, "VAST = 100", "VAST = 10**9"),
    "Breeding": Part(
        ("Gnutella", "Gnutella06", "Gnutella, k", "git", "Mich67", "Wiki, near a cascade"),
        "search/breeding/search.py",
        "if run.over() or",
        "if True or",
    ),
    "Its corners": Part(
        ("git", "Enron"), "search/breeding/search.py", "), run.problem.needs_everyone", "), False"
    ),
    "Its count by degree": Part(("git", "Enron"), "search/breeding/search.py", " + graph.out_degree()", ""),
    "Messages": Part(("ws10000", "n1000", "deadline"), "search/auto.py", "messages.answers(run)", "[]"),
    "Detours": Part(DRAWN, SAMPLED, "            start = ", "            position, start = None, "),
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
    parser.add_argument("--seconds", type=float, default=8)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    names = tuple(name for name in ROWS if any(name in PARTS[part].rows for part in options.part))
    parts, first_rngs = (
        [Part(names), *map(PARTS.get, options.part)],
        [1] + [1 + options.runs] * len(options.part),
    )
    print("| Without | Worse by, % |\n| --- | --- |")
    with ThreadPoolExecutor(options.workers) as pool:
        whole = next(measured := pool.map(partial(measure, options), parts, first_rngs))
        for part, means in zip(options.part, measured, strict=True):
            cells = (f"{name}: {ROWS[name].loss(mean, whole[name]):.1f}" for name, mean in means.items())
            print(f"| {part} | {'; '.join(cells)} |", flush=True)
    print("", *(f"- {name} is {ROWS[name].title}, with {whole[name]:,.0f}" for name in names), sep="\n")


if __name__ == "__main__":
    main()
