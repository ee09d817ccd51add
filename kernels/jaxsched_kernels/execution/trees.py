"""Pytrees that work without JAX: dataclasses, named tuples, tuples, lists and dicts of arrays."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, dataclass_transform

from jaxsched_kernels.execution.lazy_jax import when_jax_is_imported

T = TypeVar("T")
Path = tuple[str, ...]

# For each dataclass, its fields that hold arrays, in the order of its leaves.
_ARRAY_FIELDS: dict[type, tuple[str, ...]] = {}
STATIC = {"static": True}


def register(cls: type[T], sorts_fields: bool = False) -> type[T]:
    """Makes a dataclass a pytree, here and in JAX. A field marked as `STATIC` is no leaf."""
    fields = dataclasses.fields(cls)  # type: ignore[arg-type]
    static = [field.name for field in fields if field.metadata.get("static")]
    names = [field.name for field in fields if field.name not in static]
    _ARRAY_FIELDS[cls] = tuple(sorted(names) if sorts_fields else names)

    def register_with_jax() -> None:
        import jax

        jax.tree_util.register_dataclass(cls, _ARRAY_FIELDS[cls], static)

    when_jax_is_imported(register_with_jax)
    return cls


@dataclass_transform(frozen_default=True)
def pytree(cls: type[T]) -> type[T]:
    """Makes a frozen dataclass and a pytree, with the methods and the order of leaves of chex's."""

    def replace(self: Any, **kwargs: Any) -> Any:
        """Not public: `dataclasses.replace`."""
        return dataclasses.replace(self, **kwargs)

    def to_tuple(self: Any) -> tuple[Any, ...]:
        """Not public: the fields in their order."""
        return tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def from_tuple(args: Any) -> T:
        """Not public: builds one from its fields in their order."""
        return cls(*args)

    for name, method in {"replace": replace, "to_tuple": to_tuple}.items():
        setattr(cls, name, method)
    cls.from_tuple = staticmethod(from_tuple)  # type: ignore[attr-defined]
    return register(dataclasses.dataclass(frozen=True)(cls), sorts_fields=True)


def tree_map(function: Callable[..., Any], tree: T, *others: Any) -> T:
    """Returns a tree like `tree`, of `function` applied to the trees' corresponding leaves."""
    mapped: Any
    if (names := _ARRAY_FIELDS.get(type(tree))) is not None:
        mapped = object.__new__(type(tree))
        fields = [vars(one) for one in (tree, *others)]
        vars(mapped).update(fields[0])
        for name in names:
            vars(mapped)[name] = tree_map(function, *[own[name] for own in fields])
    elif isinstance(tree, tuple | list):
        children = map(functools.partial(tree_map, function), tree, *others)
        mapped = getattr(tree, "_make", type(tree))(children)
    elif isinstance(tree, dict):
        mapped = {
            key: tree_map(function, tree[key], *[one[key] for one in others])
            for key in sorted(tree)
        }
    else:
        mapped = None if tree is None else function(tree, *others)
    result: T = mapped
    return result


def leaves_with_paths(tree: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Yields each leaf with the names that lead to it, in the order in which `tree_map` goes."""
    children: Any
    if (names := _ARRAY_FIELDS.get(type(tree))) is not None:
        children = ((name, getattr(tree, name)) for name in names)
    elif isinstance(tree, tuple | list):
        children = zip(getattr(tree, "_fields", range(len(tree))), tree, strict=True)
    elif isinstance(tree, dict):
        children = ((key, tree[key]) for key in sorted(tree))
    else:
        if tree is not None:
            yield path, tree
        return
    for name, child in children:
        yield from leaves_with_paths(child, (*path, str(name)))


def leaves(tree: Any) -> Iterator[Any]:
    """Yields the leaves of a tree."""
    return (leaf for _, leaf in leaves_with_paths(tree))
