"""From a request to its answer: the search, and then the reported draws, within one time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from dltm_gpu.api.requests import Request
from dltm_gpu.backends.lanes import LANES
from dltm_gpu.backends.single_draws import LEAST_VERTICES
from dltm_gpu.base.wording import option
from dltm_gpu.model.chance.behaviour import is_submodular
from dltm_gpu.solving import warm_up
from dltm_gpu.solving.context import Context
from dltm_gpu.solving.options import DEFAULT_SAMPLES
from dltm_gpu.solving.solution import Progress, Solution

CASCADES_AFTERWARDS, CASCADES_FOR_DRAWS = 12, 20
"""About what the recount and the stress take, and the fewest draws, in plain cascades."""
SMALL_ERROR = 0.005
"""On a large network the draws for a mean end once its standard error is this share of it."""
DEAR_DRAW, FEWEST_DRAWS = 10**6, 16
"""Where draws are made one by one on so many vertices and arcs, a time limit may cut them to so few."""

Answer = TypeVar("Answer", bound=Solution)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `result` is the best answer so far; for `compare`, that of its search."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return "the search was interrupted; the best answer so far is in this exception's .result"


def answer_to(
    request: Request,
    search: Callable[[Context], Solution],
    context: Context,
    kind: Callable[..., Answer],
    further_sets: int = 0,
) -> Answer:
    """The reported draws leave time for judging so many further sets."""
    graph, has_draws = request.network._instance.graph, request.options.behaviour is not None
    is_one_by_one = graph.n >= LEAST_VERTICES and is_submodular(request.options.behaviour)
    if is_one_by_one:
        context.warm_up([warm_up.single_draws])
    if has_draws or further_sets:
        context.warm_up([partial(warm_up.judging, request.options.deadline is not None, has_draws)])
    context.keep_back(
        graph, CASCADES_AFTERWARDS + (1 + further_sets) * (CASCADES_FOR_DRAWS if has_draws else 3)
    )
    found = search(context)
    notices = *request.notices, *found.notices
    constraints = request.lists.required, request.lists.excluded
    found = replace(found, notices=notices, _constraints=constraints, _asked=request.asked)
    answer = kind(network=request.network, **vars(found))
    if not answer.samples:
        return answer
    first = LANES * min(context.threads, 1 + 10**7 // graph.elements)
    is_hurried = bool(context.options.time and is_one_by_one and graph.elements > DEAR_DRAW)
    few = replace(answer, samples=min(answer.samples, FEWEST_DRAWS if is_hurried else first))
    with afterwards(few, context, "drawing"):
        limits = context.afterwards(1 / (2 + further_sets))
        if answer.samples < DEFAULT_SAMPLES and not (context.options.samples or answer.target or is_hurried):
            expected = _drawn(few).expected
            if expected.error <= SMALL_ERROR * expected.mean:
                return few
        if context.options.time and not context.options.samples and few.samples != answer.samples:
            fitting = (_drawn(few).samples or 0) * int(limits.seconds_left() / limits.seconds())
            if fitting < answer.samples:
                answer = replace(answer, samples=fitting) if fitting > (few.samples or 0) else few
                notice = (
                    f"There was time for only {answer.samples:,} draws. {option('samples')} asks for more."
                )
                answer = amended(answer, notices=(*notices, notice))
        return _drawn(answer)


@contextmanager
def afterwards(answer: Solution, context: Context, phase: str) -> Iterator[None]:
    """For work that follows the search. Ctrl-C, then or before, ends the call with `answer` as it is."""
    try:
        if context.is_interrupted:
            raise KeyboardInterrupt
        context.report(Progress(phase, None, answer.evaluations, answer.seconds, 1.0))
        yield
    except KeyboardInterrupt:
        raise Interrupted(amended(answer, stopped="interrupted")) from None


def handed_over(answer: Answer, context: Context) -> Answer:
    if context.is_interrupted:
        raise Interrupted(answer)
    return amended(answer, _spare_seconds=context.afterwards().time_limit)


def amended(answer: Answer, **fields: Any) -> Answer:
    """Unlike `replace`, this keeps what has been counted."""
    vars(answer := copy(answer)).update(fields)
    return answer


def _drawn(answer: Any) -> Any:
    """They are made now, while the clock runs and Ctrl-C is heard."""
    own = ("unprotected", "stress", "rules") if hasattr(answer, "protected") else ("added", "fairness")
    _ = [getattr(answer, name) for name in ("expected", "groups", *own)]
    return answer
