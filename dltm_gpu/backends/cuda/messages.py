"""Message passing on the GPU. Messages, fields and beliefs stay there; prices and sums travel."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from dltm_gpu.backends.cuda import structs
from dltm_gpu.backends.cuda.device import Device, OutOfMemory
from dltm_gpu.backends.cuda.engine import BLOCKS_A_PROCESSOR
from dltm_gpu.backends.cuda.program import LANES, MOST_THREADS
from dltm_gpu.backends.cuda.structs import filled
from dltm_gpu.backends.messages.cpu import CpuSweeper
from dltm_gpu.backends.messages.runs import HOST_ROOM, Fields, HostMessenger, Messenger
from dltm_gpu.backends.messages.wiring import Shorts, Wiring, message_bytes
from dltm_gpu.base.halt import Halt, heed
from dltm_gpu.model.graph import Graph, Indices, Longs

MOST_DEPTH, DEPTH_A_WAIT = 50_000, 20_000
"""In rows of messages, of one vertex and between two looks at the halt. A launch lasts as long as one warp
takes for its largest vertex, and must end before a display's watchdog does."""
ROWS_A_PROCESSOR = 2000
"""Of an average launch, so that its work outweighs the launching."""
MOST_RUNS = 512


def room(graph: Graph, device: Device) -> int:
    """A large hub shortens the horizon. One too large for any leaves the messages to the CPU."""
    blocks = MOST_DEPTH // (1 + int((graph.in_degree() + graph.out_degree()).max()))
    return min(_spare_bytes(device), message_bytes(graph, blocks)) if blocks else HOST_ROOM


def _spare_bytes(device: Device) -> int:
    with device.current():
        return device.free_bytes() // 2


def runs_for(wiring: Wiring, device: Device) -> int:
    if not _suits(wiring):
        return 1
    rows, launches = _rows(wiring), len(wiring.color_start) + 1
    wanted = -(-ROWS_A_PROCESSOR * device.card.processors * launches // (rows // 2 + 1))
    wanted = max(wanted, -(-BLOCKS_A_PROCESSOR * device.card.processors // _small_color(wiring)))
    return max(1, min(wanted, _spare_bytes(device) // (2 * LANES * rows), MOST_RUNS))


def open_messenger(wiring: Wiring, fields: Fields, device: Device) -> Messenger:
    """Messages that do not suit the GPU go to one thread of the CPU, with the same results."""
    if _suits(wiring):
        try:
            return CudaMessenger(wiring, fields, device)
        except OutOfMemory:
            if 2 * LANES * _rows(wiring) * len(fields.table) > HOST_ROOM:
                raise
    return HostMessenger(fields, lambda: CpuSweeper(wiring, 1, ThreadPoolExecutor(1)))


def _small_color(wiring: Wiring) -> int:
    """The colours with fewer vertices than this hold only a twentieth of the arcs."""
    sizes = np.diff(wiring.color_start)
    arcs = np.add.reduceat(1 + np.diff(wiring.in_start)[wiring.order], wiring.color_start[:-1].astype(int))
    order = np.argsort(sizes)
    return int(sizes[order][np.searchsorted(np.cumsum(arcs[order]), arcs.sum() / 20)])


def _rows(wiring: Wiring) -> int:
    return wiring.blocks * (2 * len(wiring.weight) + len(wiring.order))


def _depths(wiring: Wiring) -> list[int]:
    """For each colour, the rows of its largest vertex."""
    arcs = 1 + np.diff(wiring.in_start) + np.diff(wiring.out_start)
    largest = np.maximum.reduceat(arcs[wiring.order], wiring.color_start[:-1].astype(int))
    return (largest * wiring.blocks).tolist()


def _suits(wiring: Wiring) -> bool:
    return max(_depths(wiring)) <= MOST_DEPTH


class CudaMessenger:
    def __init__(self, wiring: Wiring, fields: Fields, device: Device) -> None:
        self._device, (self._runs, self._n, _) = device, fields.table.shape
        self._colors = list(zip(pairwise(wiring.color_start.tolist()), _depths(wiring), strict=True))
        runs, n, arcs = self._runs, self._n, len(wiring.weight)
        row = 2 * LANES * wiring.blocks * runs
        sizes = {"price": row * arcs, "base": row * arcs, "pull": row * n, "beliefs": 6 * n * runs}
        sizes |= {"fields": 6 * n * runs, "totals": 20 * runs}  # The prices follow the totals.
        with device.current():
            memory, self._at = device.allocate_zeros(sizes)
            device.upload(self._at["fields"], fields.table)
            wired = {name: device.resident(getattr(wiring, name)) for name in structs.WIRED.split()}
            wired |= {name: device.resident(getattr(fields, name)) for name in ("worth", "cost", "value")}
        self._memory = [memory, *wired.values()]
        known = self._at | {name: own.ptr for name, own in wired.items()}
        known |= {"n": n, "arcs": arcs, "blocks": wiring.blocks, "horizon": wiring.horizon, "runs": runs}
        known["prices"] = known["totals"] + 16 * runs
        self._wiring, self._ledger = (
            filled(struct, **{name: known[name] for name in struct.names or ()})
            for struct in (structs.WIRING, structs.LEDGER)
        )
        self._arguments = np.zeros(len(self._colors), structs.COLOR)
        self._arguments["first"], self._arguments["size"] = (
            wiring.color_start[:-1],
            np.diff(wiring.color_start),
        )
        self._each = np.split(self._arguments, len(self._colors))

    def sweep(self, prices: Indices, feedback: int, count: int, halt: Halt) -> Longs:
        device, runs, queued = self._device, self._runs, 0
        totals, address = np.empty((runs, 2), np.int64), self._at["totals"]
        blocks = runs * min(-(-self._n // MOST_THREADS), -(-4 * device.card.processors // runs))
        self._arguments["feedback"] = feedback
        with device.current():
            device.upload(address, np.concatenate([np.zeros(4 * runs, np.uint32), prices]))
            device.launch("charge_fields", blocks, MOST_THREADS, self._wiring, self._ledger)
            for ((first, end), depth), color in list(zip(self._colors, self._each, strict=True)) * count:
                device.launch("pass_messages", (end - first) * runs, LANES, self._wiring, color)
                queued += depth
                if queued > DEPTH_A_WAIT:  # Launches return at once, long before their work is done.
                    device.wait()
                    heed(halt)
                    queued = 0
            device.launch("tally_beliefs", blocks, MOST_THREADS, self._wiring, self._ledger)
            device.download(address, totals)
        heed(halt)
        return totals

    def beliefs(self, run: int) -> Shorts:
        beliefs = np.empty((self._n, 3), np.int16)
        with self._device.current():
            self._device.download(self._at["beliefs"] + run * beliefs.nbytes, beliefs)
        return beliefs
