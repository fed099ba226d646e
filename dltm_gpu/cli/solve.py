"""`dltm-gpu solve`."""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from dltm_gpu.backends import BACKENDS
from dltm_gpu.base.errors import InputError
from dltm_gpu.cli import terminal
from dltm_gpu.cli.delivery import Delivery, Graphml, Json, Losses, Outputs, Report
from dltm_gpu.cli.paths import check_inputs
from dltm_gpu.cli.progress import activity, search_progress
from dltm_gpu.cli.reading import Block, Deadline, Source, reads_network
from dltm_gpu.cli.signals import Interrupts
from dltm_gpu.cli.uncertainty import IndependentCascade, Samples, Uncertainty
from dltm_gpu.present.units import score_unit
from dltm_gpu.solving.algorithms import ALGORITHMS
from dltm_gpu.solving.options import Options

if TYPE_CHECKING:
    from dltm_gpu.api.network import Network
    from dltm_gpu.api.result import Result
    from dltm_gpu.solving.solution import Progress


@reads_network
def solve(
    source: Source,
    k: Annotated[
        int | None, Option("--k", "-k", metavar="N", help="Find the N seeds that activate most.")
    ] = None,
    budget: Annotated[
        str | None, Option(metavar="COST", help="Find the seeds that activate most for at most this cost.")
    ] = None,
    coverage: Annotated[
        str | None,
        Option(metavar="SHARE", help="Find the cheapest seeds that activate 0.75, 75%, 1 (all), ..."),
    ] = None,
    deadline: Deadline = None,
    uncertainty: Uncertainty = None,
    independent_cascade: IndependentCascade = None,
    confidence: Annotated[
        str | None,
        Option(
            metavar="P",
            help="Reach the coverage with this probability (default: 0.9). 1 solves the worst case.",
        ),
    ] = None,
    samples: Samples = None,
    time: Annotated[float | None, Option(metavar="SECONDS", help="Stop searching after this long.")] = None,
    mutations: Annotated[int | None, Option(metavar="N", help="Stop after N children or moves.")] = None,
    algorithm: Annotated[str, Option(metavar="NAME", help=f"{', '.join(ALGORITHMS)}.")] = "auto",
    batch: Annotated[int | None, Option(metavar="N", help="Moves a step, or children a generation.")] = None,
    beta: Annotated[float | None, Option(metavar="X", help="The exponent of fea. Default: 3.")] = None,
    backend: Annotated[str, Option(metavar="NAME", help=f"{', '.join(BACKENDS)}.")] = "auto",
    threads: Annotated[int | None, Option(metavar="N", help="Default: all usable cores.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Search on the workers of this Dask cluster.")
    ] = None,
    rng: Annotated[
        int | None, Option(metavar="N", help="The random seed. Default: drawn and reported.")
    ] = None,
    start: Annotated[str | None, Option(metavar="FILE", help="Seeds to start from.")] = None,
    require: Annotated[str | None, Option(metavar="FILE", help="Vertices that must be seeds.")] = None,
    exclude: Annotated[str | None, Option(metavar="FILE", help="Vertices that may not be seeds.")] = None,
    block: Block = None,
    json: Json = False,
    output: Outputs = None,
    report: Report = None,
    graphml: Graphml = None,
    losses: Losses = False,
    seed: Annotated[str | None, Option(hidden=True)] = None,
) -> None:
    """Find the best seeds for k or a budget, or the cheapest for a coverage.

    Ctrl-C ends the search early and gives the best answer so far.
    """
    if seed is not None:
        raise InputError(
            "A seed is a vertex here. Use --rng for the random seed, or --start for a file of seeds."
        )
    options = Options(
        k=k,
        budget=budget,
        coverage=coverage,
        algorithm=algorithm,
        time=time,
        mutations=mutations,
        batch=batch,
        backend=backend,
        threads=threads,
        rng=rng,
        beta=beta,
        uncertainty=uncertainty,
        independent_cascade=independent_cascade,
        samples=samples,
        confidence=confidence,
        deadline=deadline,
    )
    options.check_scheduler(scheduler)
    lists = {"start": start, "require": require, "exclude": exclude, "block": block}
    check_inputs(source.graph, {f"--{name}": path for name, path in lists.items()})
    delivery = Delivery(json, output or [], report, graphml, losses)
    # The start may be overwritten: that is how a search is continued.
    delivery.check([*source.files, require, exclude, block])

    network = source.read()
    vertices = {
        name: source.read_vertices(path, name, network) for name, path in lists.items() if path is not None
    }
    with delivery.interrupts.watched():
        result = _search(network, asdict(options) | vertices | {"scheduler": scheduler}, delivery.interrupts)
        if result.samples:
            result = _with_expectation(result, delivery.interrupts)
        terminal.notify(result.notices)
        delivery.failed = result.stopped == "failed"
        delivery.hand_over(result)


def _search(network: "Network", arguments: dict[str, Any], interrupts: Interrupts) -> "Result":
    def progress(state: "Progress") -> None:
        show(state)
        # From here on Ctrl-C reaches the search only through this call, so none can strike after its end.
        interrupts.holding = state.phase == "searching"
        interrupts.pass_on()

    with search_progress(score_unit(network._instance, arguments["coverage"] is not None)) as show:
        from dltm_gpu.api import searching
        from dltm_gpu.api.result import Interrupted

        try:
            return searching.solve(network, **arguments, progress=progress)
        except Interrupted as interruption:
            return interruption.result


def _with_expectation(result: "Result", interrupts: Interrupts) -> "Result":
    """Make the reported draws. After Ctrl-C a few must do: the answer waits for them to be saved."""
    from dltm_gpu.search.sampling.judge import affordable_draws

    if not interrupts.received:
        with suppress(KeyboardInterrupt), activity("Drawing thresholds for the reported figures"):
            interrupts.holding = False
            result.summary()
            interrupts.holding = True
            return result
    interrupts.holding = True
    return replace(result, samples=min(result.samples or 0, affordable_draws(result.network._instance.graph)))
