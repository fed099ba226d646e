"""Recorded launches, and releasing what lies on a GPU, on the emulated GPU."""

from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest

from dltm_gpu.backends.cuda import structs
from dltm_gpu.base.errors import BackendError
from dltm_gpu.devices import compiling
from tests.emulator.gpu import CUDARuntimeError, RawKernel
from tests.emulator.machine import KernelFault

RELEASES = "free", "streamDestroy", "eventDestroy", "graphDestroy", "graphExecDestroy"


class Marks:
    """Four bytes on a GPU, which launches set to 1."""

    def __init__(self, number=0):
        self.device = compiling.untested_device(number)
        with self.device.current():
            self._memory, self._at = self.device.allocate_zeros({"seeds": 16, "roles": 4})
            self.device.upload(self._at["seeds"], np.arange(4, dtype=np.uint32))
        self._parent = structs.filled(structs.PARENT, roles=self._at["roles"], size=1)

    def mark(self, place):
        self._parent["seeds"] = self._at["seeds"] + 4 * place
        self.device.launch("mark_seeds", 1, 32, self._parent)

    def mark_only_1_and_2(self):
        self.mark(0)
        self.device.clear(self._at["roles"], 4)
        self.mark(1)
        self.mark(2)

    def read(self):
        self.device.download(self._at["roles"], roles := np.empty(4, np.uint8))
        return roles.tolist()


@pytest.fixture
def marks(emulated_gpu):
    marks = Marks()
    with marks.device.current():
        yield marks


def in_another_thread(work):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def before_the_next_launch(work):
    def interrupted(*args, **kwargs):
        patch.stop()
        work()
        RawKernel.__call__(*args, **kwargs)

    patch = mock.patch.object(RawKernel, "__call__", interrupted)
    patch.start()


def test_a_recording_runs_only_when_replayed_and_keeps_its_arguments(emulated_gpu, marks):
    replay = marks.device.record(marks.mark_only_1_and_2)
    assert marks.read() == [0, 0, 0, 0]
    for _ in range(2):
        marks.mark(3)
        replay()
        assert marks.read() == [0, 1, 1, 0]
    assert emulated_gpu.replays == [4, 4]


def test_other_threads_work_on_while_one_records_and_captures(emulated_gpu, marks):
    def other():
        with marks.device.current():
            marks.device.allocate(8)
            marks.mark(3)
            seen.append(marks.read())

    def work():
        marks.mark_only_1_and_2()
        in_another_thread(other)
        before_the_next_launch(lambda: in_another_thread(other))

    seen = []
    marks.device.record(work)()
    assert (seen, marks.read(), emulated_gpu.replays) == ([[0, 0, 0, 1]] * 2, [0, 1, 1, 0], [4])


def test_waiting_for_the_whole_device_waits_for_a_capture(emulated_gpu, marks):
    def wait():
        waiting.append(pool.submit(marks.device.wait_for_others))
        with pytest.raises(TimeoutError):
            waiting[0].result(0.05)

    waiting = []
    with ThreadPoolExecutor(1) as pool:
        before_the_next_launch(wait)
        marks.device.record(marks.mark_only_1_and_2)()
    assert (emulated_gpu.synchronized, emulated_gpu.replays) == ([0], [4])


def test_a_capture_that_other_code_breaks_is_replayed_call_by_call(emulated_gpu, marks):
    def synchronize():
        with pytest.raises(CUDARuntimeError, match="capturing"):
            in_another_thread(emulated_gpu.cupy.cuda.runtime.deviceSynchronize)

    before_the_next_launch(synchronize)
    marks.device.record(marks.mark_only_1_and_2)()
    assert (marks.read(), emulated_gpu.replays) == ([0, 1, 1, 0], [])


def test_memory_may_be_collected_inside_a_capture(emulated_gpu, marks):
    before, garbage = emulated_gpu.allocated(), [marks.device.allocate(8)]
    before_the_next_launch(garbage.clear)
    marks.device.record(marks.mark_only_1_and_2)
    assert emulated_gpu.allocated() == before


@pytest.mark.parametrize("call", ["wait", "upload", "allocate"])
def test_what_a_replay_would_not_repeat_is_refused_and_the_next_recording_works(marks, call):
    memory = marks.device.allocate(8)
    arguments = {"wait": (), "upload": (memory.ptr, np.zeros(1)), "allocate": (8,)}[call]
    with pytest.raises(RuntimeError, match="can be recorded"):
        marks.device.record(lambda: getattr(marks.device, call)(*arguments))
    before_the_next_launch(lambda: getattr(marks.device, call)(*arguments))
    with pytest.raises(KernelFault, match="inside a capture"):
        marks.device.record(marks.mark_only_1_and_2)
    marks.device.record(marks.mark_only_1_and_2)()
    assert marks.read() == [0, 1, 1, 0]


def test_a_failure_in_a_capture_or_a_replay_is_a_clear_error(emulated_gpu, marks):
    with pytest.raises(BackendError, match="failed"), marks.device.current():
        marks.device.record(lambda: marks.device.launch("mark_seeds", 1, 2048))
    replay = marks.device.record(marks.mark_only_1_and_2)
    emulated_gpu.fail_after(1, 0)
    with pytest.raises(BackendError, match="failed"), marks.device.current():
        replay()


def one_of_everything(number):
    marks = Marks(number)
    with marks.device.current():
        return [marks, marks.device.record(marks.mark_only_1_and_2)]


@pytest.mark.parametrize("current", [None, 2])
def test_any_thread_releases_everything_on_its_own_gpu_and_stays_as_it_was(emulated_gpu, current):
    def release():
        if current is not None:
            cuda.runtime.setDevice(current)
        before = cuda.driver.ctxGetCurrent()
        held.clear()
        assert cuda.driver.ctxGetCurrent() == before

    emulated_gpu.devices, cuda = 3, emulated_gpu.cupy.cuda
    held = one_of_everything(1)
    in_another_thread(release)
    assert emulated_gpu.contexts == {1, current or 1}
    assert (emulated_gpu.buffers, emulated_gpu.handles) == (set(), {})


@pytest.mark.filterwarnings("error")
def test_a_gpu_that_refuses_to_release_anything_prints_nothing(emulated_gpu):
    def refuse(handle):
        raise CUDARuntimeError(700)

    refusals = {name: mock.Mock(side_effect=refuse) for name in RELEASES}
    vars(emulated_gpu.cupy.cuda.runtime).update(refusals)
    one_of_everything(0)
    assert all(refusal.called for refusal in refusals.values())
