"""What a search tells its caller while it runs, and what it has done when it ends."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.frames import data_frame

# Long enough to hide the host's share, and short enough for a progress bar and for Ctrl-C.
REPORT_SECONDS = 0.2


@dataclasses.dataclass(frozen=True, kw_only=True)
class Progress:
    """A search so far, as a callback sees it.

    Attributes:
        generation: The last one finished; 0 for the first population.
        best: The best value of the first objective, in ticks.
        lower_bound: A value that no schedule can beat, in ticks; minus infinity for an `Objective`.
        seconds: The time spent searching.
        fraction: How much of the time or the generations is used up; None if neither is limited.
        front_size: How many schedules `Result.front` would hold now; with islands, the most that
            one of them has.
        seed: The seed of this run.
        objective: The name of the first objective.
        is_proving: Whether the search has handed over to CP-SAT, for a proof.
        decimals: One unit of `best` is `10**-decimals` of your own.
    """

    generation: int
    best: float
    lower_bound: float
    seconds: float
    fraction: float | None
    front_size: int = 1
    seed: int = 0
    objective: str = "makespan"
    is_proving: bool = False
    decimals: int = 0

    @property
    def gap(self) -> float | None:
        """The share by which `best` lies above the bound; None if that is not above zero."""
        if self.best <= self.lower_bound:
            return 0.0
        return self.best / self.lower_bound - 1 if self.lower_bound > 0 else None


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """One entry for the first population, and one for each of the G generations after it.

    Attributes:
        best: int32 [G + 1]. The best value of the first objective so far, in ticks; float32 if
            its values are floats.
        mean: float32 [G + 1]. The population's mean value of it.
        seconds: float64 [G + 1]. The time spent searching. The clock is read about five times a
            second, and interpolated in between.
        evaluations: int64 [G + 1]. How many schedules have been scored or visited, as `compare`
            counts them. None after a resumed search, and for a lexicographic order.
    """

    best: NDArray[Any]
    mean: NDArray[np.float32]
    seconds: NDArray[np.float64]
    evaluations: NDArray[np.int64] | None = None

    @property
    def generation(self) -> NDArray[np.int64]:
        """[G + 1]. The number of each entry, from 0."""
        return np.arange(len(self), dtype=np.int64)

    def to_frame(self) -> Any:
        """Returns the history as a pandas DataFrame.

        Returns:
            A row for each generation, with the columns generation, seconds, best and mean.

        Raises:
            InputError: If pandas is not installed.

        Example:
            >>> import jaxsched as js
            >>> js.solve(js.load("ta01"), generations=2).history.to_frame().shape
            (3, 4)
        """
        names = "generation", "seconds", "best", "mean"
        return data_frame({name: getattr(self, name) for name in names})

    def __len__(self) -> int:
        return len(self.best)


Callback = Callable[[Progress], object]


def asks_to_stop(callback: Callback | None, progress: Progress) -> bool:
    """Calls it, if there is one. Only True ends a search."""
    answer = callback(progress) if callback else None
    return answer is True or answer is np.True_
