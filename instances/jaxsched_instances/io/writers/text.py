"""The text layouts. Classic counts machines from 0 and the others from 1, as their files do."""

from collections.abc import Iterable, Iterator

from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.ticks import ticks_text


def classic(shop: Instance) -> Iterator[bytes]:
    """`-1 -1` ends the jobs only where the file could be taken for another without it."""
    if shop.flexibility == 1:
        jobs = [" ".join(_pairs(shop, step, 0) for step in job) for job in shop.to_jobs()]
        for ending in ("", " -1 -1"):
            yield _file(_size(shop), (job + ending for job in jobs))


def fjs(shop: Instance) -> Iterator[bytes]:
    jobs = (
        "  ".join([str(len(job)), *(f"{len(step)} {_pairs(shop, step, 1)}" for step in job)])
        for job in shop.to_jobs()
    )
    yield _file(f"{_size(shop)} {round(shop.flexibility, 2):g}", jobs)


def taillard(shop: Instance) -> Iterator[bytes]:
    if shop.flexibility == 1 and (shop.job_lengths == shop.num_machines).all():
        ticks, routes = (
            table[:, 0].reshape(shop.num_jobs, -1).tolist()
            for table in (shop.durations, shop.machines + 1)
        )
        times = (" ".join(ticks_text(time, shop.decimals) for time in job) for job in ticks)
        machines = (" ".join(map(str, route)) for route in routes)
        yield _file(_size(shop), ["Times", *times, "Machines", *machines])


def _size(shop: Instance) -> str:
    return f"{shop.num_jobs} {shop.num_machines}"


def _pairs(shop: Instance, step: dict[int, int], first: int) -> str:
    return " ".join(f"{m + first} {ticks_text(time, shop.decimals)}" for m, time in step.items())


def _file(header: str, lines: Iterable[str]) -> bytes:
    return "\n".join([header, *lines, ""]).encode()
