"""`dltm-gpu spread`."""

from typing import Annotated

from typer import Option

from dltm_gpu.cli import terminal
from dltm_gpu.cli.delivery import Delivery, Graphml, Json, Losses, Outputs, Report
from dltm_gpu.cli.paths import check_inputs
from dltm_gpu.cli.progress import activity
from dltm_gpu.cli.reading import Block, Deadline, Source, reads_network
from dltm_gpu.cli.uncertainty import IndependentCascade, Samples, Uncertainty
from dltm_gpu.solving.options import check_sampling, parse_behaviour


@reads_network
def spread(
    source: Source,
    seeds: Annotated[str, Option(metavar="FILE", help="One label a line, or a file that --output wrote.")],
    deadline: Deadline = None,
    block: Block = None,
    uncertainty: Uncertainty = None,
    independent_cascade: IndependentCascade = None,
    samples: Samples = None,
    rng: Annotated[int, Option(metavar="N", min=0, help="Seeds the draws of the thresholds.")] = 0,
    json: Json = False,
    output: Outputs = None,
    report: Report = None,
    graphml: Graphml = None,
    losses: Losses = False,
) -> None:
    """Show what given seeds activate, round by round.

    --output FILE.csv saves each vertex's round and the neighbours that tipped it.
    """
    check_sampling(parse_behaviour(uncertainty, independent_cascade), samples)
    check_inputs(source.graph, {"--seeds": seeds, "--block": block})
    delivery = Delivery(json, output or [], report, graphml, losses)
    delivery.check([*source.files, seeds, block])
    network = source.read()
    labels = source.read_vertices(seeds, "seeds", network)
    blocked = None if block is None else source.read_vertices(block, "block", network)
    with activity("Spreading"):
        from dltm_gpu.api import spreading

        answer = spreading.spread(
            network,
            labels,
            deadline=deadline,
            block=blocked,
            uncertainty=uncertainty,
            independent_cascade=independent_cascade,
            samples=samples,
            rng=rng,
        )
        answer.summary()  # The draws are made now, while Ctrl-C still ends the command at once.
    terminal.notify(answer.notices)
    with delivery.interrupts.watched():
        delivery.hand_over(answer)
