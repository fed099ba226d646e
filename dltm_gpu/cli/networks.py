"""`dltm-gpu info`, `convert` and `generate`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from dltm_gpu.cli import terminal
from dltm_gpu.cli.delivery import Json
from dltm_gpu.cli.paths import check_outputs
from dltm_gpu.cli.progress import activity
from dltm_gpu.cli.reading import Source, Thresholds, Weights, reads_network
from dltm_gpu.output import FORMAT_VERSION
from dltm_gpu.output.text import counted, json_text, printable

if TYPE_CHECKING:
    from dltm_gpu.network import Network

Out = Annotated[str, Argument(metavar="OUT.dltm", help="The file to write.")]


@reads_network
def info(source: Source, json: Json = False) -> None:
    """Show how a file was read, and the network's figures."""
    network = source.read(quiet=not json)
    terminal.show(
        json_text({"format_version": FORMAT_VERSION, **network.to_dict()}) if json else network.summary()
    )


@reads_network
def convert(source: Source, out: Out) -> None:
    """Write a network with its weights and thresholds as .dltm."""
    check_outputs([out], source.files)
    _write(source.read(), out)


def generate(
    out: Out,
    vertices: Annotated[int, Option(metavar="N", help="The number of vertices.")],
    model: Annotated[str, Option(metavar="NAME", help="scale-free")] = "scale-free",
    degree: Annotated[float | None, Option(metavar="D", help="Arcs a vertex, on average.")] = None,
    directed: Annotated[bool, Option("--directed/--undirected")] = False,
    weights: Weights = None,
    thresholds: Thresholds = None,
    rng: Annotated[int, Option(metavar="N", help="The random seed.")] = 0,
) -> None:
    """Make a synthetic network of any size."""
    check_outputs([out], [thresholds])
    with activity("Generating"):
        from dltm_gpu import synthetic

        network = synthetic.generate(
            model,
            vertices=vertices,
            degree=degree,
            rng=rng,
            weights=weights,
            thresholds=thresholds,
            directed=directed,
        )
    _write(network, out)


def _write(network: "Network", out: str) -> None:
    from dltm_gpu.io import write_dltm

    with activity(f"Writing {printable(out)}"):
        write_dltm(network, out)
    terminal.tell(
        f"Wrote {out}: {counted(network.vertices, 'vertex', 'vertices')}, {counted(network.arcs, 'arc')}"
    )
