"""Handing an answer over, so that no failure on one route loses it."""

import shutil
import sys
import tempfile
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from typer import Exit

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.wording import amount
from dltm_gpu.cli import signals, terminal
from dltm_gpu.cli.flags import VARY
from dltm_gpu.cli.help import flag, switch
from dltm_gpu.cli.paths import check_outputs
from dltm_gpu.cli.terminal import activity
from dltm_gpu.present.text import SEEDS_SHOWN, aligned, json_text, listed, printable

JSON = switch("--json", "Print JSON in place of the summary.")
REPORT = flag("FILE.html", "Write a page with the answer and its plots.")


@dataclass
class Delivery:
    """A command that has all of these flags takes it as a record."""

    json: bool = JSON
    output: list[str] | None = flag("FILE", "Save as .json, .csv or .txt (a list). May be repeated.")
    report: str | None = REPORT
    graphml: str | None = flag("FILE.graphml", "Write the cascade for Gephi.")
    losses: bool = switch("--losses", "Add what each seed adds, or each part of a plan saves.")
    vary: Any = VARY
    interrupts: signals.Interrupts = field(default_factory=signals.Interrupts, init=False)
    failed: bool = field(default=False, init=False)
    has_no_list: bool = field(default=False, init=False)
    """Whether the answer is more than labels, so that a .txt file cannot hold it."""

    def check(self, inputs: Iterable[str | None], allowed: tuple[str, ...] = ()) -> None:
        from dltm_gpu.present.saving import DATA_SUFFIXES, GRAPH_SUFFIXES, PAGE_SUFFIXES, suffix_of

        views = {"--report": (self.report, PAGE_SUFFIXES), "--graphml": (self.graphml, GRAPH_SUFFIXES)}
        for name, (view, suffixes) in views.items():
            if view is not None:
                suffix_of(view, suffixes)
            for path in self.outputs:
                if path.lower().endswith(suffixes):
                    raise InputError(f"--output writes the answer. For that file, use {name} {path}.")
        for path in self.outputs:
            suffix_of(path, allowed or DATA_SUFFIXES[: 2 if self.vary or self.has_no_list else 3])
        check_outputs([*self.outputs, *self._views], inputs)

    def hand_over(self, answer: Any) -> None:
        """Files first, as a terminal or pipe may be gone; the slow views last."""
        if self.losses:
            self._compute_losses(answer)
        self.interrupts.holding = True
        saved = [path for path in self.outputs if self._save(answer, path)]
        with self._surviving_errors():
            terminal.show(self._text(answer, bool(saved)))
        self.interrupts.holding = False
        saved += [path for path in self._views if self._save(answer, path)]
        if saved:
            terminal.tell(f"Wrote {listed(saved)}")
        if self.interrupts.received or self.failed:
            raise Exit(signals.INTERRUPTED if self.interrupts.received else 1)

    @property
    def outputs(self) -> list[str]:
        return self.output or []

    @property
    def _views(self) -> list[str]:
        return [path for path in (self.report, self.graphml) if path is not None]

    @property
    def _extras(self) -> dict[str, bool]:
        """Only answers that have seeds know of losses."""
        return {"losses": True} if self.losses else {}

    def _compute_losses(self, answer: Any) -> None:
        self.losses = False
        if not self.interrupts.received:
            with suppress(KeyboardInterrupt), self._surviving_errors(), activity("Computing the losses"):
                self.interrupts.holding = False
                self.losses, self.interrupts.holding = _has_time_for_losses(answer), True
        if not self.losses:
            terminal.notify(["The losses are left out; `dltm-gpu spread --losses` computes them."])

    def _save(self, answer: Any, path: str) -> bool:
        with self._surviving_errors(), activity(f"Writing {printable(path)}"):
            answer.save(path, **self._extras)
            return True
        return False

    def _text(self, answer: Any, saved: bool) -> str:
        from dltm_gpu.api.searching import Result
        from dltm_gpu.questions.protect.views import item_texts

        if self.json:
            return json_text(answer.to_dict(**self._extras))
        is_protection = hasattr(answer, "protected")
        chosen = item_texts(answer) if is_protection else getattr(answer, "seeds", [])
        if incentives := getattr(answer, "incentives", None):
            chosen = [f"{label}: {number:.15g}" for label, number in incentives.items()]
        name = "parts of the plan" if is_protection else "incentives" if incentives else "seeds"
        if self.losses and chosen:
            losses = answer.losses()
            losses = dict(zip(chosen, losses.values(), strict=True)) if is_protection else losses
            what = "Value" if answer.network._instance.has_values else "Vertices"
            what += ", on average," * bool(answer.expected)
            what += " saved by each part of the plan" if is_protection else f" lost without each {name[:-1]}"
            what = answer.network._instance.words.say(what)
            return f"{_loss_table(losses, what, saved)}\n\n{answer.summary()}"
        if (is_protection or isinstance(answer, Result)) and not saved and len(chosen) > SEEDS_SHOWN:
            name = answer.network._instance.words.say(name)
            return f"{answer.summary()}\n\n{_kept(answer, name) or _all_of(chosen, name)}"
        return answer.summary()

    @contextmanager
    def _surviving_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            terminal.complain(error)
            self.failed = True


def _has_time_for_losses(answer: Any) -> bool:
    """If so, the answer holds them from now on."""
    from dltm_gpu.search.limits import Limits

    seconds, counts = getattr(answer, "_spare_seconds", None), getattr(answer, "_effect", None)
    counts = counts or answer._assessment
    limits = Limits(seconds and 0.7 * seconds)
    if (losses := counts.losses_within(limits)) is not None:
        counts.losses = losses
    terminal.notify(limits.notices)
    return losses is not None


def _kept(answer: Any, name: str) -> str | None:
    """On a terminal, hundreds of labels would push the summary off the screen."""
    with suppress(OSError, InputError):
        if sys.stdout.isatty():
            with tempfile.NamedTemporaryFile(prefix="dltm-gpu-", suffix=".json", delete=False) as file:
                answer.save(file.name)
            return f"All {name} are in {file.name} (--output FILE chooses the place)."
    return None


def _all_of(seeds: list[Hashable], name: str) -> str:
    width = shutil.get_terminal_size((100, 0)).columns
    lines = [f"All {name} (--output FILE saves them instead):", " "]
    for seed in seeds:
        word = f" {printable(listed([seed]))},"
        if len(lines[-1]) + len(word) > width:
            lines.append(" ")
        lines[-1] += word
    return "\n".join(lines).removesuffix(",")


def _loss_table(losses: dict[Hashable, float], what: str, saved: bool) -> str:
    ranked = sorted(losses.items(), key=lambda item: -item[1])
    shown = ranked[:SEEDS_SHOWN] if saved else ranked
    part = f" (the largest {len(shown)})" if len(shown) < len(ranked) else ""
    return f"{what}{part}:\n" + aligned((str(seed), amount(loss)) for seed, loss in shown)
