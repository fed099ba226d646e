"""What the solver needs of other machines that search in its place."""

from typing import Protocol

from dltm_gpu.model.problem import Problem
from dltm_gpu.search.run import Run
from dltm_gpu.search.settings import Settings


class Elsewhere(Protocol):
    threads: int
    """Of all machines that have searched."""

    @property
    def backend(self) -> str: ...

    def prepare(self, problem: Problem) -> None:
        """Do all that need not be on the clock."""

    def search(self, run: Run, settings: Settings) -> None:
        """It may end before the run is over, and even before there is an answer."""
