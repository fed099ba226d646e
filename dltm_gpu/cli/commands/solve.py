"""The commands about seeds: `solve`, `compare` and `spread`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from dltm_gpu.base.errors import InputError
from dltm_gpu.cli import flags, terminal
from dltm_gpu.cli.delivery import JSON, REPORT, Delivery
from dltm_gpu.cli.flags import Allowance, Effort, Lists, Method, People, with_records
from dltm_gpu.cli.help import flag
from dltm_gpu.cli.paths import check_inputs
from dltm_gpu.cli.reading import Source
from dltm_gpu.cli.searching import check_options, deliver, read_inputs
from dltm_gpu.cli.terminal import activity
from dltm_gpu.solving.options import check_sampling, parse_behaviour

if TYPE_CHECKING:
    from dltm_gpu.api.network import Network


@with_records
def solve(
    source: Source,
    *,
    allowance: Allowance,
    coverage: str | None = flag("SHARE", "Find the fewest or cheapest seeds that activate a share: 75%."),
    offers: str | None = flag(
        "MENU", "Lower thresholds instead of seeding: any, or amounts and prices (10:7,20:14)."
    ),
    people: People,
    confidence: str | None = flag(
        "P", "Reach the coverage with this probability (default: 0.9). 1 solves the worst case."
    ),
    effort: Effort,
    method: Method,
    lists: Lists,
    delivery: Delivery,
    substitutes: int | None = flags.SUBSTITUTES,
    reserves: int | None = flag("N", "N people a group, for when seeds decline."),
    seed: Annotated[str | None, Option(hidden=True)] = None,
) -> None:
    """Find the seeds that activate most, or the fewest for a share.

    Ctrl-C ends the search early and gives the best answer so far.
    """
    if seed is not None:
        raise InputError(
            "A seed is a vertex here. Use --rng for the random seed, or --start for a file of seeds."
        )
    keywords = allowance.keywords() | people.keywords() | vars(effort) | vars(method) | {"reserves": reserves}
    keywords |= {"coverage": coverage, "confidence": confidence, "substitutes": substitutes, "offers": offers}
    check_options(keywords, people)
    start = lists.start if offers and lists.start and Path(lists.start).is_file() else None
    given = vars(lists) | ({"start": None} if start else {})
    network, vertices = read_inputs(source, people, given, delivery, [allowance.k, allowance.fair])
    if start and _holds_incentives(start, source, network):
        keywords |= source.tables({"start": start})
    elif start:
        network, seeds = source.read_lists(network, {"start": start})
        keywords |= seeds
    from dltm_gpu.api import searching

    deliver(searching.solve, network, keywords | vertices, delivery)


def _holds_incentives(path: str, source: Source, network: "Network") -> bool:
    from dltm_gpu.model.rules import Rules
    from dltm_gpu.reading.vertices.incentives import holds_incentives

    rules = Rules(label_column=source.label_column, within=network._instance.origin.within)
    return holds_incentives(network._instance, path, rules)


@with_records
def compare(
    source: Source,
    *,
    allowance: Allowance,
    seeds: list[str] | None = flag("FILE", "Seeds of your own to judge too. May be repeated."),
    rank: list[str] | None = flag("X", "Judge the highest by this attribute or table too."),
    people: People,
    vary: Any = flags.VARY,
    effort: Effort,
    method: Method,
    lists: Lists,
    json: bool = JSON,
    output: list[str] | None = flag("FILE", "Save as .json, .csv (the table) or .txt (the optimized seeds)."),
    report: str | None = REPORT,
    coverage: Annotated[str | None, Option(hidden=True)] = None,
) -> None:
    """Judge the optimized seeds beside simpler ways of choosing.

    Those are degree and other centralities, named contacts, and chance.
    """
    from dltm_gpu.questions.compare.names import check_goal, names_for

    keywords = allowance.keywords() | people.keywords() | vars(effort) | vars(method)
    check_goal(allowance.k, allowance.budget, coverage)
    check_options(keywords, people)
    own = names_for(seeds or [])
    for path in own.values():
        check_inputs(source.graph, {"--seeds": path}, bool(source.nodes))
    delivery = Delivery(json, output, report, None, False, vary)
    others = [allowance.k, allowance.fair, *own.values(), *(rank or ())]
    network, vertices = read_inputs(source, people, vars(lists), delivery, others)
    network, given = source.read_lists(network, own, "seeds")
    from dltm_gpu.api import comparison

    keywords |= {"seeds": given or None, "rank": rank}
    deliver(comparison.compare, network, keywords | vertices, delivery)


@with_records
def spread(
    source: Source,
    *,
    seeds: str | None = flag("FILE", "One label a line, a saved answer, or a column of --nodes."),
    incentives: str | None = flag("FILE", "A table of vertex and amount, or a result of --offers."),
    reinforcements: str | None = flag("FILE", "A table of vertex and amount, or a result of --reinforce."),
    cuts: str | None = flag("FILE", "A table of source and target, or a result of --cut."),
    block: str | None = flags.BLOCK,
    already: str | None = flags.ALREADY,
    fair: str | None = flags.FAIR,
    people: People,
    rng: int = flag("N", "Seeds the draws.", default=0, min=0),
    delivery: Delivery,
    substitutes: int | None = flags.SUBSTITUTES,
) -> None:
    """Show what given seeds activate, round by round.

    --output FILE.csv saves each vertex's round and the neighbours that tipped it.
    """
    if seeds is None and incentives is None and already is None and not people.traits:
        raise InputError("Missing option '--seeds'. Give that, --incentives or --spontaneous.")
    behaviour = parse_behaviour(people.uncertainty, people.independent_cascade, bool(people.traits))
    check_sampling(behaviour, people.samples)
    tables = {"incentives": incentives, "reinforcements": reinforcements, "cuts": cuts}
    lists = {"seeds": seeds, "block": block, "already": already}
    network, vertices = read_inputs(source, people, lists, delivery, [*tables.values(), fair])
    keywords: Any = vertices | people.keywords() | {"rng": rng, "substitutes": substitutes, "fair": fair}
    keywords |= source.tables(tables)
    from dltm_gpu.api import spreading

    if delivery.vary:
        deliver(spreading.spread, network, keywords, delivery)
        return
    with activity("Spreading"):
        answer = spreading.spread(network, **keywords)
        answer.summary()  # The draws are made now, while Ctrl-C still ends the command at once.
    terminal.notify(answer.notices)
    with delivery.interrupts.watched():
        delivery.hand_over(answer)
