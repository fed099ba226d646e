"""Each command's help: its flags under headings, the usual ones first, and two examples."""

from typing import Any

from typer import Option
from typer.core import TyperCommand

HEADINGS = {
    "The question": "seeds scenarios against adopted adopters yes adopted_by incentives reinforcements cuts "
    "k budget coverage at_most each_group offers fair at_least reinforce cut margin protect_seeds rank vary",
    "What to write": "output save report json reserves substitutes losses graphml",
    "In your own words": "words unit cost_unit title show",
    "How they behave": "thresholds shares model uncertainty never spontaneous take_up independent_cascade "
    "deadline confidence samples",
    "The vertices": "nodes groups costs values require exclude block already",
    "Reading the file": "directed weights reverse within missing targets columns labels label_column "
    "relation format header delimiter decimal encoding instance_rng",
    "The search": "time rng algorithm start threads backend mutations batch beta scheduler",
}
"""Any other flag comes last, under Options."""

EXAMPLES = {
    "solve": (
        "solve graph.txt --k 400 --output seeds.txt",
        "solve graph.txt --thresholds count:2 --coverage 75% --report report.html",
    ),
    "spread": (
        "spread graph.txt --seeds seeds.txt --output rounds.csv",
        "spread graph.txt --seeds seeds.txt --uncertainty 5%",
    ),
    "compare": (
        "compare graph.txt --k 10 --seeds seeds.txt",
        "compare survey.csv --within village --missing 999 --thresholds count:2 --k 2 --each-group",
    ),
    "fit": (
        "fit graph.txt --seeds seeds.txt --adopted adopted.csv --output model.json",
        "fit graph.txt --nodes people.csv --groups village --adopted adopted --deadline 4",
    ),
    "protect": (
        "protect graph.txt --seeds seeds.txt --thresholds 0.3 --k 20 --report report.html",
        "protect graph.txt --thresholds 0.3 --against 2 --reinforce --budget 30",
    ),
    "info": ("info graph.txt", "info survey.csv --within village --missing 999"),
    "convert": (
        "convert graph.txt graph.dltm --thresholds majority",
        "convert graph.txt graph.dltm.gz --weights random:1:100",
    ),
    "generate": (
        "generate made.dltm --vertices 1000",
        "generate made.dltm --vertices 1000 --model small-world --degree 6",
    ),
    "bench": ("bench plan.toml --out study", "bench plan.toml --out study --retry-failed"),
    "doctor": ("doctor", "doctor --compile"),
}
REFUSED = {
    "fit": ("thresholds", "shares", "costs", "values"),
    "convert": ("words", "unit", "cost_unit", "title", "show"),
}
"""Flags for reading that a command takes only to say why they do not apply."""
MOST_UNGROUPED = 12


def flag(metavar: str, help: str, *names: str, default: Any = None, **more: Any) -> Any:
    """It stands as the default of a command's argument, or of a field of a record of flags."""
    return Option(default, *names, metavar=metavar, help=help, **more)


def switch(name: str, help: str) -> Any:
    """One that has an opposite, as in --a/--b, is None unless given."""
    return Option(None if "/" in name else False, name, help=help)


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        params = self.get_params(ctx)
        records = {own.name: record for own in params if (record := own.get_help_record(ctx))}
        for name in REFUSED.get(str(self.name), ()):
            del records[name]
        sections = {"Arguments": [own.name for own in params if own.param_type_name == "argument"]}
        if len(records) > MOST_UNGROUPED:
            sections |= {heading: [*names.split()] for heading, names in HEADINGS.items()}
        for heading, names in (sections | {"Options": [*records]}).items():
            if rows := [records.pop(name) for name in names if name in records]:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Examples"):
            for example in EXAMPLES[str(self.name)]:
                formatter.write(f"  dltm-gpu {example}\n")
