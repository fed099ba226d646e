"""Reading a plan: instances × algorithms × runs, checked in full before anything runs."""

import difflib
import math
import os
import re
import tomllib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import options_as_flags
from dltm_gpu.questions.protect.options import ProtectOptions
from dltm_gpu.solving.algorithms import ALGORITHMS
from dltm_gpu.solving.options import Options

PLAN_VERSION = 1
MOST_RUNS = 100_000
_BATCHES = {"auto": 64, "cpu": 64, "numpy": 256, "cuda": 4096}

# The keys that a plan may hold, and their types.
NUMBER = int | float
AMOUNT = float | int | str
GOAL = {"k": int | str | dict, "budget": AMOUNT, "coverage": AMOUNT, "at_most": AMOUNT}
UNCERTAINTY = {"uncertainty": AMOUNT, "independent_cascade": AMOUNT, "samples": int, "confidence": AMOUNT}
PROTECTING = {"protect": bool, "protect_seeds": bool}
SCOPE = {"deadline": int, "each_group": bool, "substitutes": int, "offers": str, **PROTECTING}
TRAITS = {"never": AMOUNT, "spontaneous": AMOUNT, "take_up": AMOUNT, "model": str}
PEOPLE = {"groups": str, **TRAITS}
LIMITS = {"time": NUMBER, "mutations": int}
SEARCH = {"batch": int, "backend": str, "runs": int}
MEASURES = {"costs": str, "values": str}
MODEL = {"directed": bool, "weights": str, "thresholds": AMOUNT, "shares": AMOUNT, **MEASURES}
LISTS = dict.fromkeys(("seeds", "start", "require", "exclude", "block"), str)
READING = {
    "format": str,
    "encoding": str,
    "delimiter": str,
    "header": bool,
    "instance_rng": int,
    "nodes": str,
    "columns": str | list,
    "label_column": str | int,
    "relation": str,
    "targets": str | list,
    "missing": str | int | list,
    "within": str,
    "reverse": bool,
    "labels": str,
    "decimal": str,
}

_QUESTION = GOAL | UNCERTAINTY | SCOPE | PEOPLE | LIMITS
_OF_A_PLAN = {"format_version": int, "title": str, "rng": int, "threads": int}
_OF_AN_INSTANCE = {"name": str, "path": str, "generate": dict, "reference": dict, "known": dict}
PLAN = {**_OF_A_PLAN, "instance": list, "algorithm": list, **_QUESTION, **SEARCH}
INSTANCE = _OF_AN_INSTANCE | _QUESTION | MODEL | READING | LISTS
GENERATE = {"model": str, "vertices": int, "degree": NUMBER, "rng": int}
ALGORITHM = {"algorithm": str, "name": str, "beta": NUMBER, "instances": list, **LIMITS, **SEARCH}

_WORDS = {
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    bool: "true or false",
    dict: "a table in { }",
    list: "a list",
}


@dataclass(frozen=True)
class Instance:
    name: str
    source: dict[str, Any]
    """The arguments of `read` if it has a "path"; else it holds those of `generate` under that name."""
    reference: dict[str, float]
    """A figure for some of the algorithms, by their names."""
    known: dict[str, float]
    """Named figures that every algorithm is compared with."""
    lists: dict[str, str]
    """The files of `seeds`, `start`, `require`, `exclude` and `block`."""


@dataclass(frozen=True)
class Cell:
    """One algorithm on one instance, both by name."""

    instance: str
    algorithm: str
    options: Options
    runs: int


@dataclass(frozen=True)
class Plan:
    title: str
    rng: int
    threads: int
    instances: list[Instance]
    algorithms: list[str]
    cells: list[Cell]


def read_plan(path: str | os.PathLike[str]) -> Plan:
    with located(os.fspath(path)), options_as_flags(False):  # A plan's keys are the keywords.
        try:
            document = tomllib.loads(Path(path).read_text("utf-8-sig"))
        except OSError as error:
            raise InputError(f"Cannot read this plan: {error.strerror}. Name a TOML file.") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"A plan must be TOML in UTF-8: {error}.") from None
        return _plan(document, Path(path))


def _plan(top: dict[str, Any], path: Path) -> Plan:
    if isinstance(version := top.get("format_version"), int) and version > PLAN_VERSION:
        raise InputError(f"This plan has format {version}, from a newer dltm-gpu. Upgrade to run it.")
    check_table(top, PLAN)
    for kind in ("instance", "algorithm"):
        if not top.get(kind):
            raise InputError(f"The plan has no {kind}. Add an [[{kind}]] table.")
    rng, threads = top.get("rng", 0), top.get("threads", 1)
    Options(k=1, rng=rng, threads=threads)

    algorithms = []
    for number, table in enumerate(top["algorithm"], 1):
        with located(f"[[algorithm]] {number}"):
            algorithms.append(_algorithm_name(table))
    _check_names("algorithm", algorithms)
    instances = []
    for number, table in enumerate(top["instance"], 1):
        with located(f"[[instance]] {number}"):
            instances.append(_instance(table, picked(top, PEOPLE), path.parent, algorithms))
    names = [instance.name for instance in instances]
    _check_names("instance", names)

    tables = dict(zip(algorithms, top["algorithm"], strict=True))
    for algorithm, table in tables.items():
        with located(f"algorithm {algorithm!r}"):
            for name in table.setdefault("instances", names):
                check_name("instance", name, names)
    cells = []
    for name, on in zip(names, top["instance"], strict=True):
        running = [(algorithm, table) for algorithm, table in tables.items() if name in table["instances"]]
        if not running:
            raise InputError(f"No algorithm runs on {name!r}. Add it to an algorithm's instances.")
        for algorithm, table in running:
            with located(f"{algorithm!r} on {name!r}"):
                cells.append(Cell(name, algorithm, *_settings(threads, [top, on, table], path.parent)))
    return Plan(top.get("title", path.stem), rng, threads, instances, algorithms, cells)


def _algorithm_name(table: Any) -> str:
    check_table(table, ALGORITHM)
    # Either key is enough for an algorithm that is shown under its own name.
    table.setdefault("algorithm", table.get("name"))
    if table["algorithm"] is None:
        raise InputError('Say which algorithm this is, as in algorithm = "auto".')
    check_name("algorithm", table["algorithm"], ALGORITHMS)
    if table.get("instances") == []:
        raise InputError("instances is empty. Name some, or leave it out to run on all.")
    return table.get("name", table["algorithm"])


def _instance(table: Any, common: dict[str, Any], folder: Path, algorithms: list[str]) -> Instance:
    check_table(table, INSTANCE)
    if ("path" in table) == ("generate" in table):
        raise InputError("Give exactly one of path and generate.")
    source = common | picked(table, MODEL | READING | PEOPLE)
    for key in ("thresholds", "shares", *MEASURES, "labels", "nodes", *PEOPLE):
        if isinstance(text := source.get(key), str) and (key == "nodes" or _names_file(text, folder)):
            source[key] = _existing_file(text, folder)
    if "path" in table:
        source["path"] = _existing_file(table["path"], folder)
        name = Path(source["path"]).name.partition(".")[0]
    else:
        check_table(table["generate"], GENERATE)
        if misplaced := picked(table, READING):
            raise InputError(f"{', '.join(misplaced)} belongs to a path, not to generate. Leave it out.")
        if "vertices" not in table["generate"]:
            raise InputError("generate needs a size, as in generate = { vertices = 1000 }.")
        source["generate"] = table["generate"]
        name = f"{table['generate'].get('model', 'generated')}-{table['generate']['vertices']}"
    reference, known = table.get("reference", {}), table.get("known", {})
    for algorithm in reference:
        with located("reference (figures that belong to no algorithm go under known)"):
            check_name("algorithm", algorithm, algorithms)
    for label, figure in (*reference.items(), *known.items()):
        if type(figure) not in (int, float) or not 0 < figure < math.inf:
            raise InputError(f"The figure for {label!r} must be a number above 0, not {figure!r}.")
    lists = {role: _existing_file(text, folder) for role, text in picked(table, LISTS).items()}
    return Instance(table.get("name", name), source, reference, known, lists)


def _names_file(text: str, folder: Path) -> bool:
    """Not a rule, and not a plain word, which may name an attribute."""
    if re.fullmatch(r"majority|(count|random):.*|[-+\d\s.,:/%e]*", text, re.IGNORECASE):
        return False
    return not re.fullmatch(r"[\w ]+", text) or (folder / text).is_file()


def _existing_file(text: str, folder: Path) -> str:
    def value(match: re.Match[str]) -> str:
        name = match[1] or match[2]
        if not os.environ.get(name):
            raise InputError(f"{text} needs the environment variable {name}, which is not set. Set it.")
        # A variable's relative path is meant from where it was set, not from the plan's folder.
        return os.path.abspath(os.environ[name]) if match.start() == 0 else os.environ[name]

    path = folder.absolute() / os.path.expanduser(re.sub(r"\$(?:(\w+)|\{(\w+)\})", value, text))
    if not os.path.isfile(path):
        raise InputError(f"There is no file {path}. A relative path starts at the plan's folder.")
    return str(path)


def _check_names(kind: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if not name.strip():
            raise InputError(f"An {kind} has an empty name. Give it a name.")
        if count > 1:
            raise InputError(f"{count} {kind}s are called {name!r}. Give each its own name.")


def _settings(threads: int, levels: Sequence[dict[str, Any]], folder: Path) -> tuple[Options, int]:
    """The options and the number of runs. A later level replaces a goal or the limits as a whole."""
    settings: dict[str, Any] = {}
    single_keys = *SEARCH, *UNCERTAINTY, *SCOPE, "beta"
    for group in (GOAL, LIMITS, *([key] for key in single_keys)):
        settings |= next(filter(None, (picked(level, group) for level in reversed(levels))), {})
    runs = settings.pop("runs", 1)
    if not 1 <= runs <= MOST_RUNS:
        raise InputError(f"runs must be from 1 to {MOST_RUNS:,}, not {runs}.")
    if isinstance(k := settings.get("k"), str) and _names_file(k, folder):
        settings["k"] = _existing_file(k, folder)
    settings["has_traits"] = any(picked(level, TRAITS) for level in levels) or None
    protects = settings.pop("protect", False)
    for key in picked(settings | levels[1], () if protects else ("at_most", "protect_seeds", "seeds")):
        raise InputError(f"{key} belongs to protecting. Add protect = true, or leave it out.")
    kind = ProtectOptions if protects else Options
    options = kind(algorithm=levels[-1]["algorithm"], threads=threads, **settings)
    return replace(options, batch=options.batch or settled_batch(options.algorithm, options.backend)), runs


def settled_batch(algorithm: str, backend: str) -> int | None:
    """A default λ where `solve` would ask the hardware: runs made elsewhere must be the same algorithm."""
    row = ALGORITHMS[algorithm]
    return max(row.children or 1, _BATCHES[backend]) if row.fills_backend else None


def check_table(table: Any, kinds: Mapping[str, Any]) -> None:
    if not isinstance(table, dict):
        raise InputError(f"This must be a table of keys, not {table!r}.")
    for key, value in table.items():
        check_name("key", key, kinds)
        allowed = get_args(kinds[key]) or (kinds[key],)
        if type(value) not in allowed:
            wanted = (_WORDS[kind] for kind in allowed if kind is not int or float not in allowed)
            advice = f" Open each with [[{key}]]." if kinds is PLAN and kinds[key] is list else ""
            raise InputError(f"{key} must be {' or '.join(wanted)}, not {value!r}.{advice}")


def check_name(noun: str, name: object, known: Collection[str]) -> None:
    if not isinstance(name, str) or name not in known:
        close = difflib.get_close_matches(str(name), known, 1)
        advice = f"Did you mean {close[0]!r}?" if close else f"Choose one of: {', '.join(known)}."
        raise InputError(f"There is no {noun} {name!r} here. {advice}")


def picked(table: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: table[key] for key in keys if key in table}


@contextmanager
def located(place: object) -> Iterator[None]:
    """Say where in the plan an error lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
