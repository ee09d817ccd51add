"""What people call a shop's jobs, steps and machines: their names, or else their numbers."""

import itertools

from jaxsched_instances.instance import Instance


class Labels:
    """Takes positions from 0. One that the shop does not have gets its number."""

    def __init__(self, shop: Instance) -> None:
        self._shop = shop
        self._firsts = [0, *itertools.accumulate(shop.job_lengths.tolist())]

    def job(self, job: int) -> str:
        return self._label(self._shop.job_names, job)

    def machine(self, machine: int) -> str:
        return self._label(self._shop.machine_names, machine)

    def step(self, job: int, step: int) -> str:
        names, firsts = self._shop.step_names, self._firsts
        if names and 0 <= job < len(firsts) - 1 and 0 <= step < firsts[job + 1] - firsts[job]:
            return names[firsts[job] + step]
        return self._label((), step)

    def _label(self, names: tuple[str, ...], position: int) -> str:
        is_named = 0 <= position < len(names)
        return names[position] if is_named else str(position + self._shop.numbered_from)
