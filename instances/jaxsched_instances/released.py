"""Keeps working what earlier releases had under other names: their pickles, and a few members."""

import pkgutil
import sys
import types
from functools import partial
from pathlib import Path
from typing import Any


def keep_released_modules(package: str, moved: dict[str, str | dict[str, str]]) -> None:
    """Makes modules of this package importable under their old names, for pickles.

    Each has become another module; or its classes are each now a "module:name". All names are
    within the package, and nothing is imported before a pickle asks for it.
    """
    for old, new in moved.items():
        parts = old.split(".")
        for depth in range(1, len(parts) + 1):
            name = ".".join([package, *parts[:depth]])
            if name not in sys.modules and not _exists(package, parts[:depth]):
                sys.modules[name] = types.ModuleType(name)
        vars(sys.modules[f"{package}.{old}"])["__getattr__"] = partial(_find_class, package, new)


def _exists(package: str, parts: list[str]) -> bool:
    return Path(sys.modules[package].__path__[0], *parts, "__init__.py").exists()


def _find_class(package: str, new: str | dict[str, str], name: str) -> object:
    place = f"{new}:{name}" if isinstance(new, str) else new.get(name)
    if place is None or not name[0].isupper():
        raise AttributeError(f"a module of an earlier release has no {name!r}")
    return pkgutil.resolve_name(f"{package}.{place}")


def keep_released_members(cls: type, **members: Any) -> None:
    """Lets objects still answer to names that a release called not public, with no trace in `help`.

    Each member is a function of the object, or a `property`.
    """

    def find(self: object, name: str) -> Any:
        if name not in members:
            raise AttributeError(f"{cls.__name__!r} object has no attribute {name!r}")
        return members[name].__get__(self)

    cls.__getattr__ = find  # type: ignore[attr-defined]
