"""Our own answers, which mean the same as objects, as dicts and as JSON files."""

import json
import os
import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from dltm_gpu.base.version import RESULT_VERSION
from dltm_gpu.base.wording import option
from dltm_gpu.model.labels import Finder
from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.text.source import decode_beside, load, name_of


class SavedAnswer(NamedTuple):
    seeds: Any
    protected: Any
    incentives: Any
    prices: Any
    reinforcements: Any
    cuts: Any

    @property
    def role(self) -> str:
        """The option that takes it."""
        own = (name for name in ("incentives", "reinforcements", "cuts") if getattr(self, name) is not None)
        return next(own, "seeds" if self.protected is None else "block")

    def labels(self, role: str, reading: Reading) -> list[Hashable]:
        """A protection stands for those whom it protects, unless seeds are asked for."""
        if self.role in ("reinforcements", "cuts") and "seeds" not in role:
            raise reading.error(f"it is a plan of {self.role}. Give it as {option(self.role)} of spread.")
        labels = self.seeds if self.protected is None or "seeds" in role else self.protected
        is_list = isinstance(labels, list)
        if not is_list or not all(isinstance(label, Hashable) and label is not None for label in labels):
            raise reading.error('it has no list of labels under "seeds". Give a result, or one label a line.')
        note_incentives(bool(self.incentives), reading)
        return labels


def saved_answer(given: Any) -> SavedAnswer | None:
    """None if `given` is something else."""
    given = loaded(given)
    if isinstance(given, Mapping) and "format_version" in given:
        return _from_mapping(given, Reading("The result"))
    given = given.result if hasattr(given, "random_equivalent") else given
    if hasattr(given, "seeds") and hasattr(given, "summary"):
        return SavedAnswer._make(getattr(given, name, None) for name in SavedAnswer._fields)
    return None


def loaded(given: Any) -> Any:
    """The mapping in a JSON file; or else `given` itself."""
    is_json = isinstance(given, str | os.PathLike) and str(given).lower().endswith(".json")
    if not is_json or not os.path.isfile(given):
        return given
    reading = Reading(name_of(given))
    document = _parse_json(decode_beside(load(given, reading).data, reading).decode(), reading)
    return document if isinstance(document, dict) else given


def labels_in_json(text: str, role: str, reading: Reading) -> list[Hashable]:
    """Those of a result, or a plain list."""
    document = _parse_json(text, reading)
    fields = document if isinstance(document, dict) else {"seeds": document}
    return _from_mapping(fields, reading).labels(role, reading)


def _from_mapping(fields: Mapping[str, Any], reading: Reading) -> SavedAnswer:
    check_version(fields.get("format_version", RESULT_VERSION), reading)
    return SavedAnswer._make(map(fields.get, SavedAnswer._fields))


def _parse_json(text: str, reading: Reading) -> Any:
    """Numbers stay text, as labels are."""
    message = "it is not valid JSON ({cause}). Write it again, or one label a line."
    with reading.refusing(message, ValueError, RecursionError):
        return json.loads(text, parse_int=str, parse_float=str)


def note_incentives(has_some: bool, reading: Reading) -> None:
    if has_some:
        reading.note(f"Its amounts are not used. If they are incentives, give it as {option('incentives')}.")


def check_version(version: Any, reading: Reading) -> None:
    if not re.fullmatch(r"[0-9]{1,9}(\.0)?", str(version)) or float(version) > RESULT_VERSION:
        raise reading.error(
            f"it has the format_version {shown(version)}, and this program knows {RESULT_VERSION}. "
            "Upgrade dltm-gpu."
        )


def unescaped(cell: Any, ours: bool, find: Finder) -> Any:
    """Without the apostrophe that keeps a spreadsheet from taking a label for a formula or a number."""
    if isinstance(cell, str) and cell.startswith("'") and (ours or find(cell) < 0) and find(cell[1:]) >= 0:
        return cell[1:]
    return cell
