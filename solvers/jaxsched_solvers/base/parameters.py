"""A solver's parameters. Each is declared once: its default, its range and its meaning."""

import dataclasses
import functools
import inspect
import math
import textwrap
from collections.abc import Callable, Collection
from typing import Any, ClassVar, Self, TypeVar

from jaxsched_instances.errors import InputError
from jaxsched_instances.validation import one_of, real_number, whole_number
from jaxsched_kernels.model.pytrees import when_jax_is_imported

P = TypeVar("P", bound="Parameters")

# Members of the solvers as release 0.1.0 named them.
_RENAMED_MEMBERS = {
    "fitted": "resolve_defaults",
    "emigrants": "select_migrants",
    "welcomed": "receive_migrants",
    "plain_objectives": "fast_path_objectives",
    "respects_delays": "supports_time_constraints",
    "dealt": "deal_into_groups",
    "replaced": "replace_worse_halves",
}


def size(default: int | None, meaning: str, least: int = 1) -> Any:
    """Declares a whole number that sets a shape, so a new value compiles anew."""
    return _field(default, meaning, functools.partial(whole_number, least=least), static=True)


def count(default: int | None, meaning: str, least: int = 0) -> Any:
    """Declares a whole number that is traced."""
    return _field(default, meaning, functools.partial(whole_number, least=least))


def number(default: float | None, meaning: str, most: float = math.inf) -> Any:
    """Declares a number from 0 to `most` that is traced."""
    return _field(default, meaning, functools.partial(real_number, least=0, most=most))


def rate(default: float | None, meaning: str) -> Any:
    """Declares a probability or a share."""
    return number(default, meaning, most=1)


def option(default: str, meaning: str, known: Collection[str]) -> Any:
    """Declares a choice between forms of the algorithm."""
    return _field(default, meaning, functools.partial(one_of, known=known), static=True)


def _field(default: object, meaning: str, check: Callable[..., Any], static: bool = False) -> Any:
    metadata = {"meaning": meaning, "check": check, "static": static}
    return dataclasses.field(default=default, metadata=metadata)


def _is_static(field: dataclasses.Field[Any]) -> bool:
    """Of the fields that a user has declared without these helpers, only floats are traced."""
    return bool(field.metadata.get("static", field.type not in (float, "float")))


def as_record(solver: "Parameters") -> dict[str, Any]:
    """Returns the parameters as JSON can hold them, for results and checkpoints."""
    return {field.name: _plain(getattr(solver, field.name)) for field in dataclasses.fields(solver)}


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    return value.tolist() if hasattr(value, "tolist") else getattr(value, "__name__", repr(value))


def describe_parameters(solver: type["Parameters"]) -> list[tuple[str, str, str]]:
    """Returns each parameter's name, default and meaning, for the manual and the command line."""
    return [
        (
            field.name,
            "auto" if field.default is None else str(field.default),
            field.metadata["meaning"],
        )
        for field in dataclasses.fields(solver)
    ]


def document_parameters(solver: type[P]) -> type[P]:
    """Puts the declared parameters into a solver's docstring, before its example."""
    lines = (
        textwrap.fill(
            f"{field.name}: {field.metadata['meaning']} Default: {field.default!r}.",
            width=90,
            subsequent_indent="    ",
        )
        for field in dataclasses.fields(solver)
    )
    prose, heading, example = inspect.cleandoc(solver.__doc__ or "").partition("Example:")
    arguments = textwrap.indent("\n".join(lines), "    ")
    raises = "Raises:\n    InputError: If a parameter is out of its range."
    solver.__doc__ = f"{prose}Args:\n{arguments}\n\n{raises}\n\n{heading}{example}"
    return solver


class Parameters:
    """A frozen dataclass of such fields. It is a pytree, checked once, when a user builds it.

    A default of None stands for a value that depends on the shop.
    """

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]
    # Shares of one whole, which may add up to 1 at most.
    shares: ClassVar[tuple[tuple[str, ...], ...]] = ()

    def __init_subclass__(cls) -> None:
        when_jax_is_imported(cls._register_with_jax)
        # Under both names, whichever of them a class defines.
        for released, current in _RENAMED_MEMBERS.items():
            for defined, alias in ((current, released), (released, current)):
                if defined in vars(cls) and alias not in vars(cls):
                    setattr(cls, alias, vars(cls)[defined])

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if "check" in field.metadata and not (value is None and field.default is None):
                object.__setattr__(self, field.name, field.metadata["check"](field.name, value))
        for names in self.shares:
            if round(sum(getattr(self, name) for name in names), 9) > 1:
                raise InputError(f"{' and '.join(names)} add up to more than 1")

    def with_defaults(self, **values: object) -> Self:
        """Returns a copy with `values` in place of the parameters that are None."""
        missing = {name: value for name, value in values.items() if getattr(self, name) is None}
        return dataclasses.replace(self, **missing)

    @classmethod
    def _register_with_jax(cls) -> None:
        import jax

        # By hand: JAX's own dataclass pytrees would run the checks again, on tracers.
        jax.tree_util.register_pytree_node(cls, cls._flatten, cls._unflatten)

    @classmethod
    def _names(cls, static: bool) -> list[str]:
        fields = dataclasses.fields(cls)
        return [field.name for field in fields if _is_static(field) == static]

    def _flatten(self) -> tuple[Any, Any]:
        traced, fixed = ([getattr(self, name) for name in self._names(s)] for s in (False, True))
        return traced, tuple(fixed)

    @classmethod
    def _unflatten(cls, fixed: Any, traced: Any) -> Self:
        instance = object.__new__(cls)
        names = cls._names(True) + cls._names(False)
        vars(instance).update(zip(names, [*fixed, *traced], strict=True))
        return instance
