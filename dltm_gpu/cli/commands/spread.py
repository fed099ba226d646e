"""`dltm-gpu spread`."""

from typing import Any

from dltm_gpu.base.errors import InputError
from dltm_gpu.cli import terminal
from dltm_gpu.cli.delivery import Delivery, Graphml, Json, Losses, Outputs, Report
from dltm_gpu.cli.flags import Already, Block, Fair, People, Substitutes, Vary, with_records
from dltm_gpu.cli.help import flag
from dltm_gpu.cli.reading import Source
from dltm_gpu.cli.searching import deliver, read_inputs
from dltm_gpu.cli.terminal import activity
from dltm_gpu.solving.options import check_sampling, parse_behaviour


@with_records
def spread(
    source: Source,
    *,
    seeds: str | None = flag("FILE", "One label a line, a saved answer, or a column of --nodes."),
    incentives: str | None = flag("FILE", "A table of vertex and amount, or a result of --offers."),
    reinforcements: str | None = flag("FILE", "A table of vertex and amount, or a result of --reinforce."),
    cuts: str | None = flag("FILE", "A table of source and target, or a result of --cut."),
    block: Block = None,
    already: Already = None,
    fair: Fair = None,
    people: People,
    vary: Vary = None,
    rng: int = flag("N", "Seeds the draws.", default=0, min=0),
    json: Json = False,
    output: Outputs = None,
    report: Report = None,
    graphml: Graphml = None,
    losses: Losses = False,
    substitutes: Substitutes = None,
) -> None:
    """Show what given seeds activate, round by round.

    --output FILE.csv saves each vertex's round and the neighbours that tipped it.
    """
    if seeds is None and incentives is None and already is None and not people.traits:
        raise InputError("Missing option '--seeds'. Give that, --incentives or --spontaneous.")
    behaviour = parse_behaviour(people.uncertainty, people.independent_cascade, bool(people.traits))
    check_sampling(behaviour, people.samples)
    delivery = Delivery(json, output or [], report, graphml, losses, vary)
    tables = {"incentives": incentives, "reinforcements": reinforcements, "cuts": cuts}
    lists = {"seeds": seeds, "block": block, "already": already}
    network, vertices = read_inputs(source, people, lists, delivery, [*tables.values(), fair])
    keywords: Any = vertices | people.keywords() | {"rng": rng, "substitutes": substitutes, "fair": fair}
    keywords |= source.tables(tables)
    from dltm_gpu.api import spreading

    if vary:
        deliver(spreading.spread, network, keywords, delivery)
        return
    with activity("Spreading"):
        answer = spreading.spread(network, **keywords)
        answer.summary()  # The draws are made now, while Ctrl-C still ends the command at once.
    terminal.notify(answer.notices)
    with delivery.interrupts.watched():
        delivery.hand_over(answer)
