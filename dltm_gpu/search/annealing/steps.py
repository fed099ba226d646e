"""The second half of a step: choosing among the moves that passed, and making them together.

steps.cu and making.cu in kernels/annealing/ are the twins of this.
"""

from typing import NamedTuple

from dltm_gpu.base.halt import Halt, halted
from dltm_gpu.base.jit import as_int, compiled, inlined
from dltm_gpu.model.graph import Indices
from dltm_gpu.search.annealing.chain import Chain, drift, enlist, note_change, record_if_best, unlist
from dltm_gpu.search.annealing.moves import learn, learn_of_heir, needed_gain
from dltm_gpu.search.annealing.protocol import NOBODY, SHARE_OF_SPARE, STRATA
from dltm_gpu.search.annealing.trials import EVALUATIONS, WORK, Trials, mean_gain, try_moves
from dltm_gpu.search.annealing.worlds import Worlds, draw_world, exchange_in, in_world


class Lists(NamedTuple):
    chosen: Indices
    entering: Indices
    leaving: Indices
    planted: Indices
    """The fixed seeds, and then room for the free ones."""
    fixed: int


@compiled
def run_steps(chain: Chain, worlds: Worlds, trials: Trials, lists: Lists, halt: Halt) -> None:
    while chain.status[0].step < chain.status[0].last_step:
        for place in range(len(trials.counts)):
            trials.counts[place] = 0
        try_moves(chain, worlds, trials, halt)
        if halted(halt):
            return
        make_moves(chain, worlds, trials, lists)


@compiled
def make_moves(chain: Chain, worlds: Worlds, trials: Trials, lists: Lists) -> None:
    """`trials` is only read, so threads can each make the step on a chain of their own."""
    status = chain.status[0]
    _learn_from_all(chain, trials)
    chosen = lists.chosen[: _choose(chain, trials, lists)]
    entering, leaving = _relist(chain, trials, lists, chosen)
    drawn = -1
    if status.worlds > 1 and status.work >= status.work_a_draw:
        drawn, status.work = status.draws % -(-status.worlds // STRATA), 0
        status.draws += 1
        for place in range(status.seeds):
            lists.planted[lists.fixed + place] = chain.seeds[place]
    status.clock = 0
    for world in range(status.worlds):
        own = in_world(chain, worlds, world)
        if world // STRATA == drawn:
            draw_world(chain, worlds, world, lists.planted[: lists.fixed + status.seeds])
        elif len(chosen):
            exchange_in(own, worlds, entering, leaving)
        status.clock = max(status.clock, own.cascade.tally[0].clock)
    drift(status, status.drift)
    record_if_best(in_world(chain, worlds, 0))
    if 0 < status.target < status.value:
        spare = (status.value - status.target) / status.price
        status.goal -= int(status.unit * min(spare * SHARE_OF_SPARE, 1 / status.stiffness))
    status.step += 1


@inlined
def _learn_from_all(chain: Chain, trials: Trials) -> None:
    status, efforts, removals = chain.status[0], 0, 0
    for number in range(status.width):
        if learn(chain, trials.moves[number]):
            efforts, removals = efforts + trials.moves[number].effort, removals + 1
    status.usual_effort += (efforts - removals * status.usual_effort) / (1000 + removals)
    status.evaluations += trials.counts[EVALUATIONS]
    status.work += trials.counts[WORK]


@inlined
def _choose(chain: Chain, trials: Trials, lists: Lists) -> int:
    """Moves that cost nothing are all taken. The others must still pay after those before them."""
    status, count = chain.status[0], 0
    for number in range(status.width):
        move = trials.moves[number]
        if move.passes == 0 or move.is_beaten != 0:
            continue
        if move.cost:
            gain = move.gain if status.worlds == 1 else mean_gain(status, move, status.worlds)
            if gain < needed_gain(status, move):
                continue
            status.cost += move.cost
        lists.chosen[count] = number
        count += 1
    return count


@inlined
def _relist(chain: Chain, trials: Trials, lists: Lists, chosen: Indices) -> tuple[Indices, Indices]:
    """Returns those that enter and those that leave. A first heir takes the place of its seed."""
    entering = leaving = 0
    for number in chosen:
        move = trials.moves[number]
        learn_of_heir(chain, move)
        for turn in range(move.count):
            lists.entering[entering] = move.entrants[turn]
            entering += 1
        if move.leaver != NOBODY:
            lists.leaving[leaving] = move.leaver
            leaving += 1
            if move.count:
                heir, place = move.entrants[0], chain.place[move.leaver]
                chain.seeds[place], chain.place[heir] = heir, place
                note_change(chain, heir)
                note_change(chain, move.leaver)
    for number in chosen:
        move = trials.moves[number]
        if not move.count:
            unlist(chain, move.leaver)
        for turn in range(as_int(move.leaver != NOBODY), as_int(move.count)):
            enlist(chain, move.entrants[turn])
    return lists.entering[:entering], lists.leaving[:leaving]
