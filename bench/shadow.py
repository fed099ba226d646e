"""The real launcher on a GPU that runs nothing, with one core of the CPU doing that GPU's work on the side.

What is not the core's time is then the host's. CuPy is not called, so each call is counted and given a price.
"""

from functools import partial
from itertools import count
from time import perf_counter
from types import SimpleNamespace
from unittest import mock

import numpy as np

from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.backends.cuda import device, structs
from dltm_gpu.backends.cuda.launcher import CudaBackend
from dltm_gpu.search.annealing.walks import replicas_on
from dltm_gpu.search.breeding.search import breeder_on
from dltm_gpu.search.messages.decision import messenger_on, runs_on

CARD, FREE_BYTES = device.Card("Shadow", 75, 40, 0), 15 * 2**30
SECONDS_A_CALL, SECONDS_AN_ALLOCATION, BYTES_A_SECOND = 10e-6, 500e-6, 5e9
"""Assumed, since no GPU was there to measure them on."""
SECONDS_TO_INSTANTIATE_A_NODE, SECONDS_TO_REPLAY_A_NODE = 20e-6, 0.5e-6
"""Also assumed. Capturing a node costs a call, and so does each replay, beside its nodes."""
MOST_REAL_ROWS = 3e8
"""Of messages. The core makes only so many sweeps, and their time stands for the rest."""
REAL_SECONDS = 4
"""Likewise, it anneals for about so long: one step now and then, and at least eight."""


class HollowDevice(device.Device):
    def __init__(self):
        self.priced_seconds, self.reply, addresses = 0.0, None, count(2**32, 2**36)

        def priced(result=None, seconds=SECONDS_A_CALL):
            def call(*arguments, **keywords):
                self.priced_seconds += seconds
                return result() if callable(result) else result

            return call

        def copy(target, source, size, direction, stream):
            self.priced_seconds += SECONDS_A_CALL + size / BYTES_A_SECOND

        queued = 0

        def queue(*arguments, **keywords):
            nonlocal queued
            queued += 1
            self.priced_seconds += SECONDS_A_CALL

        def begin_capture(stream, mode):
            nonlocal queued
            queued = 0
            self.priced_seconds += SECONDS_A_CALL

        def instantiate(nodes):  # A graph's handle is the number of its nodes.
            self.priced_seconds += SECONDS_AN_ALLOCATION + nodes * SECONDS_TO_INSTANTIATE_A_NODE
            return nodes

        def replay(nodes, stream):
            self.priced_seconds += SECONDS_A_CALL + nodes * SECONDS_TO_REPLAY_A_NODE

        calls = "streamCreateWithFlags streamSynchronize streamDestroy graphDestroy"
        calls += " eventCreateWithFlags eventRecord eventSynchronize eventDestroy"
        flags = "streamNonBlocking streamCaptureModeRelaxed eventBlockingSync eventDisableTiming"
        runtime = SimpleNamespace(
            **dict.fromkeys(("getDevice", "setDevice"), priced(0, 1e-6)),
            **dict.fromkeys(calls.split(), priced(1)),
            **dict.fromkeys(flags.split(), 0),
            **dict.fromkeys(("free", "graphExecDestroy"), priced(None, SECONDS_AN_ALLOCATION)),
            malloc=priced(lambda: next(addresses), SECONDS_AN_ALLOCATION),
            memGetInfo=priced((FREE_BYTES, FREE_BYTES), SECONDS_AN_ALLOCATION),
            memsetAsync=queue,
            memcpyAsync=copy,
            memcpyHostToDevice=1,
            memcpyDeviceToHost=2,
            streamBeginCapture=begin_capture,
            streamEndCapture=priced(lambda: queued),
            graphInstantiate=instantiate,
            graphLaunch=replay,
            CUDARuntimeError=ConnectionError,
        )
        contexts = dict.fromkeys(("ctxGetCurrent", "ctxSetCurrent"), priced(1, 1e-6))
        driver = SimpleNamespace(**contexts, CUDADriverError=ConnectionError)
        cuda = SimpleNamespace(
            runtime=runtime, driver=driver, Stream=SimpleNamespace(from_external=lambda own: own)
        )
        queue.compile = lambda: None
        cupy = SimpleNamespace(cuda=cuda, RawKernel=lambda *_, **__: queue)
        with mock.patch.object(device, "import_cupy", return_value=cupy):
            super().__init__(CARD, ())

    def download(self, address, array):
        super().download(address, array)
        if self.reply is None:
            array[: structs.CONTROL.itemsize].view(structs.CONTROL)["stage"] = structs.LINE_UP
        elif callable(self.reply):
            self.reply(array)
        else:
            array[...] = self.reply


class Shadow:
    name, notices = "cuda", ()

    def __init__(self, graph, sweeps=0, steps=0):
        """It is to make so many sweeps or annealing steps in all."""
        self.device, self._sweeps, self._steps, self._n = HollowDevice(), sweeps, steps, graph.n
        self._gpu, self._cpu = CudaBackend(graph, self.device), CpuBackend(graph, 1)
        self.preferred_batch = self._gpu.preferred_batch
        self.reset()

    def ask(self, question, *arguments):
        """One run of messages: independent ones would multiply the work, but bring no answer sooner."""
        return 1 if question is runs_on else question(self._gpu, *arguments)

    def keep(self, opener, *arguments):
        return getattr(self, opener.__name__.removesuffix("_on"))(*arguments)

    def reset(self):
        self.device_seconds = self._aside = self.device.priced_seconds = 0.0
        self._since = perf_counter()

    def host_seconds(self):
        return perf_counter() - self._since - self._aside + self.device.priced_seconds

    def spread(self, batch, halt=None):
        self.device.reply = None
        self._gpu.spread(batch, halt)
        return self._aside_from_the_host(lambda: self._cpu.spread(batch, halt))

    def replicas(self, landscape):
        real, ahead = replicas_on(self._gpu, landscape), 0.0
        twin = self._aside_from_the_host(lambda: replicas_on(self._cpu, real.room()), 0)

        def reply_with(statuses):
            def reply(mail):
                agenda = mail[: structs.AGENDA.itemsize].view(structs.AGENDA)[0]
                agenda["steps"] -= min(np.prod(real.next_replays(agenda["steps"])), agenda["steps"])
                agenda["stage"] = structs.TRYING if agenda["steps"] else structs.RESTING
                mail[structs.AGENDA.itemsize :] = statuses.view(np.uint8)

            self.device.reply = reply

        def restart(seeds, statuses, halt):
            self._aside_from_the_host(
                lambda: twin.restart(seeds, after := statuses.copy(), halt) or reply_with(after)
            )
            real.restart(seeds, statuses, halt)

        def advance(statuses, halt):
            nonlocal ahead
            after, steps = statuses.copy(), int((statuses["last_step"] - statuses["step"])[0])
            ahead -= steps
            while ahead < 0:
                after["last_step"], since = after["step"] + 1, perf_counter()
                self._aside_from_the_host(lambda: twin.advance(after, halt), 0)
                seconds_a_step = perf_counter() - since
                ahead += (
                    stands_for := min(max(seconds_a_step * self._steps / REAL_SECONDS, 1), self._steps / 8)
                )
                self.device_seconds += stands_for * seconds_a_step
            after["step"] = after["last_step"] = statuses["last_step"]
            reply_with(after)
            real.advance(statuses, halt)

        def fetch(name, replica):
            found = self._aside_from_the_host(lambda: getattr(twin, name)(replica), 0)
            self.device.reply = self._aside_from_the_host(
                lambda: np.bincount(found, minlength=self._n) > 0 if name == "best" else found, 0
            )
            return getattr(real, name)(replica)

        fetches = {name: partial(fetch, name) for name in ("seeds", "best", "effect")}
        return SimpleNamespace(room=real.room, restart=restart, advance=advance, **fetches)

    def breeder(self, spec):
        twin, real = (
            self._aside_from_the_host(lambda: breeder_on(self._cpu, spec), 0),
            breeder_on(self._gpu, spec),
        )

        def breed(generations, *more):
            standing, breed_for_real = (
                self._aside_from_the_host(lambda: twin.breed(generations, *more)),
                real.breed,
            )
            for left in range(generations if real._engine.is_large else 1, 0, -1):
                self.device.reply = standing.copy()
                self.device.reply["generation"] -= left - 1
                breed_for_real(1 if real._engine.is_large else generations, *more)
            return standing

        def best():
            self.device.reply = self._aside_from_the_host(
                lambda: np.bincount(twin.best(), minlength=self._n), 0
            )
            return real.best()

        def roles():
            self.device.reply = twin.roles()
            return real.roles()

        return SimpleNamespace(breed=breed, best=best, roles=roles)

    def messenger(self, wiring, fields):
        real = messenger_on(self._gpu, wiring, fields)
        twin = self._aside_from_the_host(lambda: messenger_on(self._cpu, wiring, fields), 0)
        every = 1 + int(
            self._sweeps * wiring.blocks * (len(wiring.order) + len(wiring.weight)) / MOST_REAL_ROWS
        )
        steps, last = count(), [None]

        def sweep(prices, *more):
            if next(steps) % every == 0:
                last[0] = self._aside_from_the_host(lambda: twin.sweep(prices, *more), every)
            self.device.reply = last[0]
            return real.sweep(prices, *more)

        def beliefs(run):
            self.device.reply = self._aside_from_the_host(lambda: twin.beliefs(0), 0)
            return real.beliefs(run)

        return SimpleNamespace(sweep=sweep, beliefs=beliefs)

    def _aside_from_the_host(self, work, times=1):
        """The GPU would do it so many times."""
        since = perf_counter()
        outcome = work()
        self._aside += (seconds := perf_counter() - since)
        self.device_seconds += times * seconds
        return outcome
