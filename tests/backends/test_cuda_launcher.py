"""The launcher and the layer over CuPy, on the emulated GPU."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from dltm_gpu.backends.cuda import engine, launcher, structs
from dltm_gpu.backends.protocol import batch_of
from dltm_gpu.base.errors import BackendError
from dltm_gpu.base.halt import Halted, new_halt
from dltm_gpu.devices.diagnosis import open_cuda, open_device
from dltm_gpu.devices.opening import open_backend
from dltm_gpu.model.graph import graph_from_arcs, indices
from dltm_gpu.model.problem import Problem
from dltm_gpu.model.simulation import active_value
from dltm_gpu.search.breeding.protocol import STANDING
from dltm_gpu.search.breeding.search import BreedingSpecs, breeder_on
from tests.backends.cases import draws_about, sampled_counts, solved
from tests.backends.test_breeding import bred, case
from tests.emulator.gpu import CUDADriverError, CUDARuntimeError, RawKernel
from tests.emulator.machine import KernelFault
from tests.samples import random_graph


@pytest.fixture
def swaps(emulated_gpu):
    """An open backend, a batch of ten groups, and its answer."""
    graph, batch, expected = solved("swaps_of_a_parent")
    with closing(open_cuda(graph)) as backend:
        emulated_gpu.forget_history()
        yield backend, batch, expected


def isolated(n):
    return graph_from_arcs([], [], [], np.ones(n))


def test_a_batch_takes_one_upload_and_one_download_and_its_parent_one_cascade(emulated_gpu, swaps):
    backend, batch, expected = swaps
    assert backend.spread(batch).tolist() == expected
    head = structs.CONTROL.itemsize + structs.WORLD.itemsize + 8 * batch.size
    assert (emulated_gpu.uploads, emulated_gpu.downloads) == ([head + 4 * sum(map(len, batch[:3]))], [head])
    launches = [(launch.kernel, launch.blocks) for launch in emulated_gpu.launches]
    assert launches == [("mark_seeds", 1), ("spread_parents", 1), ("spread_children", 30)]


def test_the_hosts_work_for_a_generation_does_not_grow_with_the_network(emulated_gpu):
    traffic = []
    for n in 100, 5000:
        specs = BreedingSpecs(Problem(isolated(n), 5, None, indices([]), np.ones(n, bool)))
        spec = specs.spec(specs.roles(indices([0])), 0, 64, np.random.default_rng(0))
        with closing(open_cuda(specs.problem.graph)) as backend:
            breeder = breeder_on(backend, spec)
            emulated_gpu.forget_history()
            assert breeder.breed(4, 0, lambda: False, new_halt())["best_value"] == 5
        traffic.append((len(emulated_gpu.launches), emulated_gpu.uploads[:], emulated_gpu.downloads[:]))
    assert traffic == [(4 * 7, [], [STANDING.itemsize])] * 2


@pytest.mark.slow
@pytest.mark.parametrize("draws", [0, 2])
def test_a_small_batch_on_a_large_network_fills_the_device(emulated_gpu, monkeypatch, draws):
    monkeypatch.setattr(engine, "LARGE", 10_000)
    graph, batch = (
        random_graph(rng := np.random.default_rng(0), 7000, 3),
        batch_of([], [rng.permutation(7000)[:900]]),
    )
    with closing(open_cuda(graph)) as backend:
        emulated_gpu.forget_history()
        if draws:
            assert backend.sample(batch, some := draws_about(graph, 0.1, draws)).tolist() == sampled_counts(
                graph, batch, some
            )
        else:
            assert backend.spread(batch).tolist() == [active_value(graph, batch.flips)]
    work = [launch.work for launch in emulated_gpu.launches]
    assert sum(own.sum() for own in work if np.median(own) > own.max() / 2 and len(own) >= 28) > 0.6 * sum(
        map(sum, work)
    )


def test_a_second_generation_allocates_nothing(emulated_gpu, swaps):
    backend, batch, _ = swaps
    backend.spread(batch)
    buffers = set(emulated_gpu.buffers)
    backend.spread(batch.part(0, 100))
    assert set(emulated_gpu.buffers) == buffers


def test_a_launch_has_only_the_blocks_that_fit_free_memory(emulated_gpu):
    emulated_gpu.memory = 2_500_000
    with closing(open_cuda(isolated(10_000))) as backend:
        assert backend.spread(batch_of([], [range(size) for size in range(200)])).tolist() == list(range(200))
        assert backend.preferred_batch == 96
    assert emulated_gpu.launches[-1].blocks == 3


def test_many_flips_are_sent_in_parts(emulated_gpu, monkeypatch):
    with closing(open_cuda(isolated(50))) as backend:
        monkeypatch.setattr(launcher, "MOST_FLIPS", 10)
        emulated_gpu.forget_history()
        sizes = [4, 6, 0, 1, 40, 0, 0, 10]
        assert backend.spread(batch_of([], [range(size) for size in sizes])).tolist() == sizes
    assert [(size - emulated_gpu.downloads[1]) // 8 + 1 for size in emulated_gpu.downloads] == [3, 1, 1, 3]


def test_memory_taken_by_another_program_makes_the_blocks_fewer(emulated_gpu, swaps):
    backend, batch, expected = swaps
    backend.engine.device._residents.clear()
    emulated_gpu.memory = emulated_gpu.allocated() + 25_000
    assert backend.spread(batch).tolist() == expected
    assert 1 < emulated_gpu.launches[-1].blocks < 30


def test_a_breeder_makes_do_with_fewer_blocks(emulated_gpu):
    problem, spec, expected = case("k")
    with closing(open_cuda(problem.graph)) as backend:
        backend.engine.device._residents.clear()
        emulated_gpu.memory = emulated_gpu.allocated() + 50_000
        assert bred(backend, spec) == expected
    assert 1 < emulated_gpu.launches[-2].blocks < 16


def test_no_memory_left_is_a_clear_error_and_passes(emulated_gpu, swaps):
    backend, batch, expected = swaps
    emulated_gpu.memory = 0
    with pytest.raises(BackendError, match=r"out of memory.*backend=.cpu."):
        backend.spread(batch)
    emulated_gpu.memory = 2**30
    assert backend.spread(batch).tolist() == expected


def test_a_network_too_large_for_the_gpu_is_refused_and_auto_takes_the_cpu(emulated_gpu):
    emulated_gpu.memory = 1_000_000
    with pytest.raises(BackendError, match="out of memory"):
        open_cuda(isolated(60_000))
    with closing(open_backend("auto", isolated(60_000), 1)) as backend:
        assert (backend.name, len(backend.notices)) == ("cpu", 1)


def test_a_network_beyond_32_bit_sums_is_refused(emulated_gpu, monkeypatch):
    monkeypatch.setattr(engine, "MOST_INDEX", 5000)
    with pytest.raises(BackendError, match="at most 5,000 vertices and arcs"):
        open_cuda(isolated(5001))


@pytest.mark.parametrize("error", [CUDARuntimeError(700), CUDADriverError(702)])
def test_a_failed_launch_is_a_clear_error(monkeypatch, swaps, error):
    def fail(*args, **kwargs):
        raise error

    backend, batch, _ = swaps
    monkeypatch.setattr(RawKernel, "__call__", fail)
    with pytest.raises(BackendError, match=f"Emulated GPU.* failed: {error}.*backend=.cpu."):
        backend.spread(batch)


def test_ctrl_c_between_launches_leaves_the_backend_usable(emulated_gpu, monkeypatch, swaps):
    backend, batch, expected = swaps
    launch = RawKernel.__call__

    def launch_and_interrupt(*args, **kwargs):
        launch(*args, **kwargs)
        if sum(each.kernel == "spread_children" and each.work.any() for each in emulated_gpu.launches) == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(backend.engine, "cycles", np.int64(0))
        patch.setattr(RawKernel, "__call__", launch_and_interrupt)
        with pytest.raises(KeyboardInterrupt):
            backend.spread(batch)
    assert backend.spread(batch.part(100, 300)).tolist() == expected[100:]


def test_a_halt_ends_the_relaunching(emulated_gpu, monkeypatch, swaps):
    backend, batch, _ = swaps
    launch, halt = RawKernel.__call__, new_halt()

    def launch_and_halt(*args, **kwargs):
        launch(*args, **kwargs)
        halt[0] = len(emulated_gpu.launches) >= 4

    monkeypatch.setattr(backend.engine, "cycles", np.int64(0))
    monkeypatch.setattr(RawKernel, "__call__", launch_and_halt)
    with pytest.raises(Halted):
        backend.spread(batch, halt)
    assert len(emulated_gpu.launches) == 5


def test_another_thread_uses_the_gpu_that_the_backend_was_opened_on(emulated_gpu):
    emulated_gpu.devices = 2
    runtime = emulated_gpu.cupy.cuda.runtime
    runtime.setDevice(1)
    graph, batch, expected = solved("dense_network")
    with closing(open_cuda(graph)) as backend, ThreadPoolExecutor(1) as other_thread:
        assert other_thread.submit(backend.spread, batch).result().tolist() == expected
        assert {buffer.device_id for buffer in emulated_gpu.buffers} == {1}
        assert emulated_gpu.contexts == {1}
        other_thread.submit(runtime.setDevice, 0).result()
        other_thread.submit(backend.spread, batch).result()
        assert other_thread.submit(runtime.getDevice).result() == 0


def test_a_network_stays_on_the_gpu_for_as_long_as_it_lives(emulated_gpu):
    open_device()
    before, graph = emulated_gpu.allocated(), isolated(1000)
    for uploads in 5, 1:
        emulated_gpu.forget_history()
        with closing(open_cuda(graph)) as backend:
            backend.spread(batch_of([0], [[]]))
        assert (len(emulated_gpu.uploads), len(emulated_gpu.launches)) == (uploads, 3)
    del graph, backend
    assert emulated_gpu.allocated() == before


def test_networks_that_are_not_in_use_make_room(emulated_gpu):
    emulated_gpu.memory, graphs = 600_000, [isolated(10_000) for _ in range(4)]
    for graph in graphs:
        with closing(open_cuda(graph)) as backend:
            assert backend.spread(batch_of([0], [[1]])).tolist() == [2]


def test_a_closed_backend_says_so(swaps):
    backend, batch, _ = swaps
    backend.close()
    with pytest.raises(BackendError, match="closed"):
        backend.spread(batch)


def test_a_struct_that_differs_from_the_kernels_is_noticed(monkeypatch, swaps):
    backend, batch, _ = swaps
    monkeypatch.setattr(
        structs, "SPACE", np.dtype([("words", np.uint64), ("of_a_block", np.uint32)], align=True)
    )
    with pytest.raises(KernelFault, match="takes"):
        backend.spread(batch)


def test_a_hub_that_one_warp_could_not_read_in_time_goes_to_the_cpu(emulated_gpu, monkeypatch):
    graph = solved("hub_of_10000_arcs_each_way")[0]._replace(deadline=2)
    monkeypatch.setattr(engine, "MOST_TIMED_ARCS", 9999)
    with pytest.raises(BackendError, match="at most 9,999 arcs into one vertex"):
        open_cuda(graph)
