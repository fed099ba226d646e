"""What only a real process shows: signals, pipes, terminals and start-up."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

import dltm_gpu as dltm
from dltm_gpu.present.dltm_file import write_dltm
from tests.answers import hostile, relay

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals"),
]
COMMAND = [sys.executable, "-m", "dltm_gpu"]


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_stopped_search_saves_its_best(tmp_path, ending):
    write_dltm(dltm.generate(vertices=2000, degree=6)._instance, tmp_path / "net.dltm")
    screen, terminal = os.openpty()
    line = "solve net.dltm --k 50 --algorithm wea --time 200 --threads 1 --output best.json"
    with subprocess.Popen(
        [*COMMAND, *line.split()],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        stdout=terminal,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(getattr(signal, ending), signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"evaluations/s" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(getattr(signal, ending))
        with suppress(OSError):
            while ending != "SIGHUP" and (more := os.read(screen, 4096)):
                shown += more
        os.close(screen)
    best = json.loads((tmp_path / "best.json").read_text())
    assert (process.returncode, best["stopped"], best["size"]) == (130, "interrupted", 50)
    assert dltm.spread(dltm.read(tmp_path / "net.dltm"), best["seeds"]).active == best["active"]
    assert ending == "SIGHUP" or b"50 seeds activate" in shown


def test_a_closed_pipe_is_silent_and_files_are_written(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    line = f"solve {relay(tmp_path).name} --k 2 --backend cpu --output a.txt"
    done = subprocess.run([*COMMAND, *line.split()], cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.returncode == 1
    assert [line for line in done.stderr.splitlines() if not line.startswith(b"Notice")] == [b"Wrote a.txt"]
    assert (tmp_path / "a.txt").read_text() == "a\ne\n"


def test_an_ascii_terminal_gets_escapes(tmp_path):
    command = [*COMMAND, "spread", hostile(tmp_path), "--seeds", "-"]
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, input="東京 & ü\n".encode(), env=ascii_only, capture_output=True)
    assert done.returncode == 0
    assert rb"\u6771\u4eac & \xfc" in done.stdout


def test_standard_input_is_not_overwritten(tmp_path):
    path = relay(tmp_path)
    with path.open() as file:
        done = subprocess.run([*COMMAND, "convert", "-", path], stdin=file, capture_output=True)
    assert (done.returncode, b"destroy an input" in done.stderr) == (2, True)


def test_help_imports_nothing_heavy():
    done = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert (done.returncode, "typer" in imported) == (0, True)
    assert not imported & {"numpy", "numba", "rich", "matplotlib", "scipy", "pandas"}
