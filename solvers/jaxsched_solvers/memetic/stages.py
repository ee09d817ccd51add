"""The stages of `memetic`: a lead, and then cycles of an opening and of breeding.

What the opening and the breeding do in their first parts does not depend on their lengths. So a
timed search can measure its pace there, and still repeats from the lengths that it settled on.
"""

import dataclasses
from typing import Any, NamedTuple

# A stage's progress runs from 0 to this.
WHOLE = 2**10
# Progress starts after these shares of the opening and of the breeding: one in so many.
OPENING_PLATEAU, BREEDING_PLATEAU = 8, 5
LONGEST_STAGE = 2**20
_MOST_DOUBLINGS = 9


class Stage(NamedTuple):
    """Where a generation stands.

    Attributes:
        generation: Its number.
        is_opening: Whether it sweeps the pool. If not, it walks and breeds.
        starts_cycle: Whether it begins with a new pool.
        starts_breeding: Whether the walks begin anew, from each member.
        progress: From 0 to `WHOLE`, at its start.
        gain: How much progress it makes.
        left: How many generations of its stage follow it.
    """

    generation: int
    is_opening: bool
    starts_cycle: bool
    starts_breeding: bool
    progress: int
    gain: int
    left: int


def stage_of(generation: int, lead: int, opening: int, breeding: int) -> Stage:
    """Places a generation, counted from 1. Each cycle is twice as long as the one before."""
    opening, breeding = min(opening, LONGEST_STAGE), min(breeding, LONGEST_STAGE)
    done = generation - 1 - lead
    if done < 0:
        return Stage(generation, False, False, False, progress=0, gain=0, left=-done - 1)
    is_later = done > 0
    for _ in range(_MOST_DOUBLINGS):
        if done >= opening + breeding:
            done -= opening + breeding
            opening, breeding = 2 * opening, 2 * breeding
    done %= opening + breeding
    is_opening = done < opening
    length, turn = (opening, done) if is_opening else (breeding, done - opening)
    plateau = length // (OPENING_PLATEAU if is_opening else BREEDING_PLATEAU)
    before, after = (
        max(made - plateau, 0) * WHOLE // (length - plateau) for made in (turn, turn + 1)
    )
    return Stage(
        generation,
        is_opening,
        starts_cycle=is_later and done == 0,
        starts_breeding=is_later and done == opening,
        progress=before,
        gain=after - before,
        left=length - turn - 1,
    )


def stage_in(solver: Any, generation: int) -> Stage:
    """Places a generation in the stages of a `Memetic`."""
    opening = solver.opening if solver.sweeps else 0
    return stage_of(generation, solver.lead, opening, solver.breeding)


class _Reading(NamedTuple):
    generation: int
    seconds: float


class Pacer:
    """Sets the lengths of the first opening and the first breeding, while each is on its plateau.

    `ends` says for each of these parameters after how many seconds its stage should end.
    """

    def __init__(self, ends: dict[str, float]) -> None:
        self._ends = ends
        self._first_readings: dict[str, _Reading] = {}

    def __call__(self, solver: Any, generation: int, seconds: float) -> Any:
        name, plateau, done = "opening", OPENING_PLATEAU, generation - solver.lead
        if done >= solver.opening:
            name, plateau, done = "breeding", BREEDING_PLATEAU, done - solver.opening
        if name not in self._ends or not 0 <= done <= getattr(solver, name) // plateau:
            return solver
        first = self._first_readings.setdefault(name, _Reading(generation, seconds))
        if seconds <= first.seconds:
            return solver
        pace = (generation - first.generation) / (seconds - first.seconds)
        length = max(done + int(pace * (self._ends[name] - seconds)), plateau * done)
        return dataclasses.replace(solver, **{name: min(length, LONGEST_STAGE)})
