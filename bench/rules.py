"""The dispatching rules on Taillard's 80 shops, beside the published gaps."""

from typing import Annotated

import jax
import numpy as np
import typer

import jaxsched as js
from bench import measure

_PUBLISHED = {"mwr": "19.5%", "mor": "20.1%", "spt": "27.4%"}
_RULES = *_PUBLISHED, "fifo", "lwr", "lor", "lpt"


def main(
    samples: Annotated[int, typer.Option(min=1, help="For each shop and rule.")] = 128,
    last: Annotated[int, typer.Option(min=1, max=80, help="From ta01 up to this one.")] = 80,
) -> None:
    """Mean gaps to the best known makespans: greedy, and as the best of many samples."""
    shops = [js.load(f"ta{number:02}") for number in range(1, last + 1)]
    known = np.array([js.best_known(shop) for shop in shops])

    def gap(rule: str, key: jax.Array | None, size: int) -> str:
        found = [
            js.evaluate(shop, js.dispatch(shop, rule, key=key, size=size), "semi_active").makespan
            for shop in shops
        ]
        return f"{np.mean(np.min(found, axis=1) / known) - 1:.1%}"

    measure.print_machine()
    measure.print_table(
        f"ta01 to ta{last:02}.",
        ["Rule", "Published", "Greedy", f"Best of {samples} samples"],
        (
            [
                f"`{rule}`",
                _PUBLISHED.get(rule, ""),
                gap(rule, None, 1),
                gap(rule, jax.random.key(0), samples),
            ]
            for rule in _RULES
        ),
    )
