"""`dltm-gpu bench`: run a plan, or go on with it, and write its tables and page."""

import math
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from dltm_gpu.base.errors import DltmError, InputError
from dltm_gpu.base.version import __version__
from dltm_gpu.base.wording import counted
from dltm_gpu.cli import terminal
from dltm_gpu.cli.help import flag, switch
from dltm_gpu.cli.signals import Interrupts

if TYPE_CHECKING:
    from dltm_gpu.cluster.dispatch import Pool
    from dltm_gpu.experiment.instances import Loaded
    from dltm_gpu.experiment.plan import Plan
    from dltm_gpu.experiment.runs import Record, Task
    from dltm_gpu.experiment.store import Store

LOGGED_STEPS = 10


def bench(
    plan_file: Annotated[str, Argument(metavar="PLAN.toml", help="The instances, algorithms and runs.")],
    out: Annotated[str, Option(metavar="DIR", help="The experiment's folder. The same command resumes it.")],
    workers: int | None = flag("N", "Runs at a time here. Default: as the cores allow.", min=1),
    scheduler: str | None = flag("ADDRESS", "Run on this Dask cluster, such as tcp://host:8786."),
    retry_failed: bool = switch("--retry-failed", "Make failed runs again."),
) -> None:
    """Run instances × algorithms × runs, with statistics and plots."""
    from dltm_gpu.experiment.plan import read_plan

    if workers and scheduler is not None:
        raise InputError("--workers is for this machine, and a cluster has its own. Leave one flag out.")
    if "" in (out, scheduler):
        raise InputError(f"{'--scheduler' if out else '--out'} is empty. Give it a value.")
    plan = read_plan(plan_file)
    with terminal.activity("Reading the instances"):
        from dltm_gpu.experiment.instances import load_instances
        from dltm_gpu.experiment.runs import open_pool, tasks_of
        from dltm_gpu.experiment.store import open_store

        instances = load_instances(plan)
    terminal.notify(f"{name}: {notice}" for name, each in instances.items() for notice in each.notices)

    tasks = tasks_of(plan)
    with open_store(Path(out), plan, {name: each.digest for name, each in instances.items()}) as store:
        kept = {key for key, record in store.records.items() if record.error is None or not retry_failed}
        pending = [task for task in tasks if task.key not in kept]
        if kept:
            terminal.notify([f"{out} already holds {len(tasks) - len(pending):,} of {len(tasks):,} runs."])
        if kept and pending and store.made_with != __version__:
            terminal.notify([f"It was begun with dltm-gpu {store.made_with}, and this is {__version__}."])
        if pending:
            pool = open_pool(plan, workers, scheduler, lambda notice: terminal.notify([notice]))
            _run(pending, len(tasks), instances, pool, store)
        _present(Path(out), plan, instances, store, [store.records[task.key] for task in tasks])


def _run(
    pending: list["Task"], total: int, instances: dict[str, "Loaded"], pool: "Pool", store: "Store"
) -> None:
    from dltm_gpu.experiment.runs import make_runs

    done, interrupts = total - len(pending), Interrupts()
    live = sys.stderr and sys.stderr.isatty()

    def keep(record: "Record") -> None:
        nonlocal done
        interrupts.holding = True  # So that the count agrees with what is stored.
        store.add(record)
        done += 1
        interrupts.holding = False
        interrupts.pass_on()
        state = f"{done:,} of {total:,} runs"
        update(total=total, completed=done, description=state)
        if not live and done % math.ceil(total / LOGGED_STEPS) == 0:
            terminal.tell(state)

    try:
        with interrupts.watched(), terminal.activity(f"{done:,} of {total:,} runs") as update:
            make_runs(pending, instances, pool, keep)
    except KeyboardInterrupt:
        terminal.tell(f"Interrupted with {done:,} of {total:,} runs stored. The same command resumes.")
        raise


def _present(
    folder: Path, plan: "Plan", instances: dict[str, "Loaded"], store: "Store", records: list["Record"]
) -> None:
    with terminal.activity("Writing the tables and the page"):
        from dltm_gpu.experiment import markup
        from dltm_gpu.experiment.outputs import remarks, write_outputs
        from dltm_gpu.experiment.statistics import outcomes_of, result_tables
        from dltm_gpu.experiment.store import OUTPUTS

        outcomes = outcomes_of(plan, instances, store.records)
        write_outputs(folder, plan, outcomes, records)
    width = shutil.get_terminal_size().columns if sys.stdout and sys.stdout.isatty() else math.inf
    for table in result_tables(plan.algorithms, outcomes):
        terminal.show(markup.terminal(table, width) + "\n")
    terminal.notify(remarks(plan, records))
    terminal.tell(f"Wrote {', '.join(OUTPUTS)} in {folder}. The page has the tests and plots.")
    if failed := sum(record.error is not None for record in records):
        raise DltmError(
            f"{counted(failed, 'run')} of {len(records):,} failed. --retry-failed makes them again."
        )
