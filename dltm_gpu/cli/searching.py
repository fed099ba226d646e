"""What the commands that search share: their inputs, the progress bar, and Ctrl-C."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from dltm_gpu.cli import terminal
from dltm_gpu.cli.delivery import Delivery
from dltm_gpu.cli.flags import People
from dltm_gpu.cli.paths import check_inputs
from dltm_gpu.cli.reading import Source
from dltm_gpu.cli.signals import Interrupts
from dltm_gpu.cli.terminal import search_progress
from dltm_gpu.present.units import score_unit
from dltm_gpu.solving.options import Options

if TYPE_CHECKING:
    from dltm_gpu.api.network import Network
    from dltm_gpu.solving.solution import Progress


def check_options(keywords: dict[str, Any], people: People) -> None:
    """Before a large network is read."""
    given = {name: value for name, value in keywords.items() if name not in ("scheduler", "fair")}
    Options(**given, has_traits=bool(people.traits)).check_scheduler(keywords["scheduler"])


def read_inputs(
    source: Source,
    people: People,
    lists: dict[str, str | None],
    delivery: Delivery,
    others: Iterable[str | None] = (),
) -> tuple["Network", dict[str, list[Hashable]]]:
    """The network, and the labels in each list that is given. `others` may be further files that are read."""
    check_inputs(source.graph, {f"--{name}": path for name, path in lists.items()}, bool(source.nodes))
    # The start may be overwritten: that is how a search is continued.
    kept = [path for name, path in lists.items() if name != "start"]
    delivery.check([*source.files, *people.traits.values(), *kept, *others])
    network = source.read(people.independent_cascade is None, **people.traits)
    return source.read_lists(network, lists)


@contextmanager
def followed(unit: str, interrupts: Interrupts) -> Iterator[Callable[["Progress"], None]]:
    """A search's `progress` callback."""

    def progress(state: "Progress") -> None:
        show(state)
        # From here on Ctrl-C reaches the search only through this call, so none can strike after its end.
        interrupts.holding = state.phase == "searching"
        interrupts.pass_on()

    with search_progress(unit) as show:
        yield progress


def deliver(
    search: Callable[..., Any], network: "Network", keywords: dict[str, Any], delivery: Delivery
) -> None:
    """What `solve` or another such function finds, or has found by the time of a signal."""
    from dltm_gpu.api.answering import Interrupted

    is_for_cost = any(keywords.get(goal) is not None for goal in ("coverage", "at_most"))
    unit = "cost" if is_for_cost and keywords.get("offers") else score_unit(network._instance, is_for_cost)
    if delivery.vary:
        from dltm_gpu.api.sweeping import sweep

        search, unit = partial(sweep, search, vary=delivery.vary), ""
        keywords = {name: value for name, value in keywords.items() if name not in delivery.vary}
    with delivery.interrupts.watched():
        with followed(unit, delivery.interrupts) as progress:
            try:
                answer = search(network, **keywords, progress=progress)
            except Interrupted as interruption:
                answer = interruption.result
            delivery.interrupts.holding = True
        terminal.notify(answer.notices)
        delivery.failed = getattr(getattr(answer, "result", answer), "stopped", None) == "failed"
        delivery.hand_over(answer)
