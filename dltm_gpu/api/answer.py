"""What all answers have in common: their warnings, their origin, and the ways to hand them on."""

import os
from typing import TYPE_CHECKING, Any

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import notice_lines, warnings_among
from dltm_gpu.model.chance.independent import notices_without_thresholds
from dltm_gpu.model.provenance import Provenance
from dltm_gpu.present import saving
from dltm_gpu.present.documents import as_json
from dltm_gpu.present.text import printable

if TYPE_CHECKING:
    import pandas as pd


class Answer:
    """A subclass has a `network`, its own `notices`, a `summary` and its `_files`."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    _has_losses = False

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of its notices, and of its network's, that put it in doubt."""
        return warnings_among(self._all_notices)

    @property
    def made_from(self) -> dict[str, Any]:
        """The `options` that were given, and the `name` and `sha256` of each of the `inputs`."""
        asked: Provenance = self._asked
        return asked.under(self.network._instance.origin.given).document()

    def to_dict(self, *, losses: bool = False) -> dict[str, Any]:
        """What `--json` prints. Labels are strings here."""
        document = as_json(self._formats(losses).document()) | {"notices": list(self._all_notices)}
        return document | {"warnings": list(self.warnings), "made_from": self.made_from}

    def to_frame(self, *, losses: bool = False) -> "pd.DataFrame":
        """The table that a .csv file holds."""
        return self._formats(losses).table().to_frame()

    def save(self, path: str | os.PathLike[str], *, losses: bool = False) -> None:
        """Write a .json or .csv file, or the report as .html; for a cascade also .txt or .graphml."""
        files = self._formats(losses)._replace(document=lambda: self.to_dict(losses=losses))
        saving.write(path, files, self._all_notices)

    def __str__(self) -> str:
        """The library says nothing by itself, so what it assumed must show here."""
        return "\n".join([self.summary(), *map(printable, notice_lines(self._all_notices))])

    @property
    def _all_notices(self) -> tuple[str, ...]:
        said = *self.network.notices, *self.notices
        return notices_without_thresholds(said) if "independent_cascade" in self._asked.options else said

    def _formats(self, losses: bool) -> saving.Files:
        if losses and not self._has_losses:
            raise InputError(f"A {type(self).__name__} has no losses. Leave out that keyword.")
        return self._files(losses)
