"""`dltm-gpu info`, `convert` and `generate`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from dltm_gpu.base.errors import InputError
from dltm_gpu.base.files import is_study
from dltm_gpu.base.version import RESULT_VERSION
from dltm_gpu.base.wording import counted, option
from dltm_gpu.cli import terminal
from dltm_gpu.cli.delivery import JSON
from dltm_gpu.cli.flags import with_records
from dltm_gpu.cli.help import REFUSED, flag, switch
from dltm_gpu.cli.paths import check_outputs
from dltm_gpu.cli.reading import COSTS, THRESHOLDS, VALUES, WEIGHTS, Source
from dltm_gpu.present.text import json_text, printable

if TYPE_CHECKING:
    from dltm_gpu.api.network import Network

Out = Annotated[str, Argument(metavar="OUT.dltm", help="The file to write; gzipped if it ends in .gz.")]


@with_records
def info(
    source: Source,
    json: bool = JSON,
    save: str | None = flag("FILE.toml", "Write a study's file, to give in place of GRAPH and these flags."),
    study: Annotated[Any, Option(hidden=True, parser=lambda _: None)] = None,
) -> None:
    """Show how a file was read, and the network's figures."""
    if save is not None:
        are_files = all(os.path.isfile(own) for own in source.files if own and os.path.exists(own))
        if not is_study(save) or not are_files or source.graph == "-":
            raise InputError("--save writes a .toml file that names the data. Give files, and no pipe.")
        check_outputs([save], source.files)
    network = source.read()
    terminal.show(
        json_text({"format_version": RESULT_VERSION, **network.to_dict()}) if json else network.summary()
    )
    if save is not None:
        from dltm_gpu.present.study_file import write_study
        from dltm_gpu.reading.study import MAY_BE_PATHS, PATHS

        keys = study.keywords if study else {}
        keys |= {name: value for name, value in vars(source).items() if value is not None}
        write_study(save, {"network": keys.pop("graph"), **keys}, PATHS + MAY_BE_PATHS, network._instance)
        terminal.tell(f"Wrote {save}")


@with_records
def convert(source: Source, out: Out) -> None:
    """Write a network with all its numbers as .dltm."""
    _check(out, source.files)
    for name in (own for own in ("groups", *REFUSED["convert"]) if getattr(source, own) is not None):
        way = f"Leave out {option(name)} here, and give it where the file is read."
        raise InputError(f"A .dltm file holds no {name.replace('_', ' ')}. {way}")
    _write(source.read(), out)


def generate(
    out: Out,
    vertices: Annotated[int, Option(metavar="N", help="The number of vertices.")],
    model: str = flag("NAME", "scale-free, small-world, random, regular or lattice.", default="scale-free"),
    degree: float = flag("D", "The mean number of arcs that leave a vertex.", default=10),
    directed: bool = switch("--directed/--undirected", "One-way arcs, or (by default) edges."),
    weights: str | None = WEIGHTS,
    thresholds: str | None = THRESHOLDS,
    costs: str | None = COSTS,
    values: str | None = VALUES,
    rng: int = flag("N", "The random seed.", default=0),
) -> None:
    """Make a synthetic network of any size."""
    _check(out, [thresholds, costs, values])
    with terminal.activity("Generating"):
        from dltm_gpu.api import sources

        numbers: Any = {"weights": weights, "thresholds": thresholds, "costs": costs, "values": values}
        shape: Any = {"vertices": vertices, "degree": degree, "directed": bool(directed)}
        network = sources.generate(model, rng=rng, **shape, **numbers)
    _write(network, out)


def _check(out: str, inputs: list[str | None]) -> None:
    if out == "-" or Path(out.lower().removesuffix(".gz")).suffix not in ("", ".dltm", ".txt"):
        raise InputError(f"Only .dltm files can be written. Name one such as network.dltm, not {out}.")
    check_outputs([out], inputs)


def _write(network: "Network", out: str) -> None:
    from dltm_gpu.present.dltm_file import write_dltm

    with terminal.activity(f"Writing {printable(out)}"):
        write_dltm(network._instance, out)
    terminal.tell(
        f"Wrote {out}: {counted(network.vertices, 'vertex', 'vertices')}, {counted(network.arcs, 'arc')}"
    )
