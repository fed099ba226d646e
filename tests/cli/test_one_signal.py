"""One signal ends a command in any of its phases, and its best answer is saved."""

import json
import signal
from pathlib import Path

import networkx as nx
import pytest

from dltm_gpu.solving.context import Context

DRAWS = "--uncertainty normal:0.1 --take-up 0.8"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    ("command", "phase"),
    [
        (f"compare g.txt --k 5 {DRAWS}", "searching"),
        (f"compare g.txt --k 5 {DRAWS}", "drawing"),
        (f"compare g.txt --k 5 {DRAWS}", "comparing"),
        ("solve g.txt --k 5 --substitutes 2", "substituting"),
        (f"solve g.txt --budget 9 --offers any {DRAWS}", "searching"),
        (f"solve g.txt --k 2 --each-group --groups components {DRAWS}", "drawing"),
        (f"protect g.txt --k 5 --seeds seeds.txt {DRAWS}", "drawing"),
    ],
)
def test_it_stops_there(run, monkeypatch, command, phase, number):
    nx.write_edgelist(nx.connected_watts_strogatz_graph(200, 6, 0.2, seed=1), "g.txt", data=False)
    Path("seeds.txt").write_text("\n".join(map(str, range(0, 200, 5))))
    made, phases = Context.__init__, []

    def signalling(self, options, report=None, whole=None):
        def tell(state):
            is_first = phase not in phases
            phases.append(state.phase)
            if state.phase == phase and is_first:
                signal.raise_signal(number)
            if report:
                report(state)

        made(self, options, tell, whole)

    monkeypatch.setattr(Context, "__init__", signalling)
    outcome = run(f"{command} --thresholds 0.3 --mutations 2000 --threads 1 --output answer.json")
    assert outcome.status == 130
    assert json.loads(Path("answer.json").read_text())["stopped"] == "interrupted"
    assert set(phases[phases.index(phase) :]) == {phase}
