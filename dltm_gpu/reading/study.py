"""A study's file, which says once how its network and tables are read."""

import encodings
import os
import re
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.version import STUDY_VERSION
from dltm_gpu.base.wording import options_as_flags
from dltm_gpu.model.people.traits import USUAL
from dltm_gpu.model.rules import parse_rules
from dltm_gpu.model.words import WORDING, words_of
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.formats.catalog import parse_format
from dltm_gpu.reading.tables.table import parse_delimiter
from dltm_gpu.reading.text.source import decode_beside, load, name_of

PATHS = "network", "nodes", "model"
MAY_BE_PATHS = "thresholds", "shares", "costs", "values", "groups", "labels", *USUAL
LISTS = "columns", "targets", "missing", "words", "show"
TEXTS = "weights", "within", "label_column", "relation", "decimal", "format", "encoding", "delimiter"
KEYS: dict[str, type] = {
    **dict.fromkeys((*PATHS, *LISTS, *TEXTS, *MAY_BE_PATHS, *WORDING), str),
    **dict.fromkeys(("directed", "reverse", "header"), bool),
    **dict.fromkeys(("format_version", "instance_rng"), int),
}
OVERRIDES = {
    "thresholds": ("shares",),
    "shares": ("thresholds",),
    "independent_cascade": ("thresholds", "shares"),
    "model": ("thresholds", "shares", *USUAL),
}
"""The further keys that a caller's keyword sets aside."""


class Study(NamedTuple):
    network: str
    keywords: dict[str, Any]
    """With paths as they are from the working folder."""


def read_study(path: str | os.PathLike[str], given: Mapping[str, Any]) -> Study:
    """Without the keys that `given` overrides."""
    reading = Reading(name_of(path))
    text = decode_beside(load(path, reading).data, reading).decode()
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        way = "Write `key = value` on each line, with text in quotes, and / in paths."
        raise reading.error(f"it is not valid TOML: {error}. {way}") from None
    keys = {}
    for key, value in sorted(document.items(), key=lambda item: item[0] != "format_version"):
        try:
            with options_as_flags(False):
                keys[key] = _checked(key, value, os.path.dirname(path), document)
        except InputError as error:
            lines = enumerate(text.split("\n"), 1)
            line = next((n for n, own in lines if re.match(rf"[\s\"'[]*{re.escape(key)}\b", own)), None)
            raise reading.error(str(error), line) from None
    if "network" not in keys:
        raise reading.error('it names no network. Add a line such as network = "ties.csv".')
    stated = {key for key, value in given.items() if value is not None}
    aside = {*stated, "format_version", *(key for own in stated for key in OVERRIDES.get(own, ()))}
    if "columns" in stated and re.search("[,]", str(given["columns"])):
        aside.add("targets")
    return Study(keys.pop("network"), {key: value for key, value in keys.items() if key not in aside})


def _checked(key: str, value: Any, folder: str, document: dict[str, Any]) -> Any:
    if key not in KEYS:
        meant = "".join(f" Did you mean {own}?" for own in get_close_matches(key.replace("-", "_"), KEYS, 1))
        raise InputError(f"there is no key {shown(key)}.{meant} The keys are {', '.join(sorted(KEYS))}.")
    is_list = isinstance(value, list) and all(type(own) in (str, int) for own in value)
    if is_list and key in LISTS and (value or key in ("missing", "show")):
        return list(map(str, value))
    value = str(value) if KEYS[key] is str and type(value) in (int, float) else value
    if type(value).__name__ != KEYS[key].__name__:
        kinds = {str: "text in quotes", bool: "true or false, without quotes", int: "a whole number"}
        raise InputError(f"{key} takes {kinds[KEYS[key]]}, not {shown(value)}.")
    if key == "format_version" and not 1 <= value <= STUDY_VERSION:
        raise InputError(f"it has format {value}, and this dltm-gpu knows {STUDY_VERSION}. Upgrade it.")
    path = os.path.join(folder, os.path.expanduser(value)) if key in PATHS + MAY_BE_PATHS else ""
    if os.path.isfile(path):
        if path.lower().endswith(".toml"):
            raise InputError(f"{key} names a study's file. Name the data themselves.")
        return path
    if key in PATHS or (path and re.search(r"(?i)\.([ct]sv|txt|xlsx|parquet|dta|sav|rd\w+|gz)$", value)):
        raise InputError(f"there is no file {path}. Paths begin at the study's own folder.")
    if key == "encoding" and not encodings.search_function(value.lower()):
        raise InputError(f"there is no encoding {shown(value)}. Name one such as utf-8 or cp1252.")
    if key in ("format", "delimiter"):
        (parse_format if key == "format" else parse_delimiter)(value)
    elif key in WORDING:
        words_of({key: value})
    elif key not in ("format_version", "encoding", "header"):
        partners = {"columns": "targets", "targets": "columns", "shares": "thresholds"}
        beside = {own: document[own] for own in [partners.get(key, "")] if own in document}
        parse_rules(**{key: value}, **beside)
    return value
