"""The decorator for dataclasses of arrays."""

from typing import TypeVar, dataclass_transform

import chex

T = TypeVar("T")


@dataclass_transform(frozen_default=True)
def pytree(cls: type[T]) -> type[T]:
    """A frozen chex dataclass, with a constructor that type checkers can see."""
    made: type[T] = chex.dataclass(cls, frozen=True, mappable_dataclass=False)
    return made
