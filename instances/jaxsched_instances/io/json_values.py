"""JSON with exact numbers, and values that know their place in the file."""

from __future__ import annotations

import json
import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.limits import MAX_JSON_DEPTH
from jaxsched_instances.model.ticks import Time

_START = re.compile(r"""\s*(\{\s*(["'}/]|\w+\s*:|$)|\[\s*([\[{\]]|$))""")
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?')
_NO_BRACKET = bytes(set(range(256)) - set(b"[]{}"))


class Node(NamedTuple):
    """A value, and its key in its parent. The root's key is the file's name."""

    value: Any
    key: str | int
    parent: Node | None = None

    @property
    def place(self) -> str:
        if self.parent is None:
            return f"{self.key}:"
        if isinstance(self.key, int):
            return f"{self.parent.place}{' ' * (self.parent.parent is None)}[{self.key}]"
        return f"{self.parent.place}{' ' if self.parent.parent is None else '.'}{self.key}"

    def fault(self, predicate: str) -> InputError:
        return InputError(f"{self.place} {'the file ' * (self.parent is None)}{predicate}")

    def has(self, *keys: str) -> bool:
        return isinstance(self.value, dict) and all(key in self.value for key in keys)

    def names(self) -> list[str]:
        if not isinstance(self.value, dict):
            raise self.fault("must be an object")
        return list(self.value)

    def field(self, key: str) -> Node:
        if not isinstance(self.value, dict):
            raise self.fault("must be an object")
        if key not in self.value:
            raise self.fault(f"has no {key!r}")
        return Node(self.value[key], key, self)

    def entries(self, may_be_empty: bool = False) -> list[Node]:
        if not isinstance(self.value, list):
            raise self.fault("must be a list")
        if not self.value and not may_be_empty:
            raise self.fault("is empty")
        return [Node(value, at, self) for at, value in enumerate(self.value)]

    def number(self) -> Time:
        if type(self.value) not in (int, Decimal):
            raise self._wrong("a number")
        if not -(10**30) < self.value < 10**30:
            raise self.fault(f"is {Decimal(self.value):.3}, which is too large")
        number: Time = self.value
        return number

    def whole(self) -> int:
        if (number := self.number()) != int(number):
            raise self.fault(f"is {number}, but must be a whole number")
        return int(number)

    def text(self) -> str:
        if type(self.value) not in (str, int):
            raise self._wrong("a string")
        return str(self.value)

    def _wrong(self, wanted: str) -> InputError:
        return self.fault(f"must be {wanted}, not {json.dumps(self.value, default=str)[:40]}")


def looks_like_json(text: str) -> bool:
    return bool(_START.match(text))


def parse_json(source: str, text: str) -> Node:
    _check_depth(source, text)
    try:
        return Node(json.loads(text, parse_float=Decimal, object_pairs_hook=_no_repeats), source)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{source}, {place}: not valid JSON: {error.msg}") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (ValueError, ArithmeticError):
        raise InputError(f"{source}: holds an endless number") from None


def _check_depth(source: str, text: str) -> None:
    brackets = _STRING.sub(b"", text.encode(errors="replace")).translate(None, _NO_BRACKET)
    # Bit 1 is set in both opening brackets. The sum passes the limit long before it could wrap.
    depth = ((np.frombuffer(brackets, np.int8) & 2) - 1).cumsum(dtype=np.int16)
    if depth.max(initial=0) > MAX_JSON_DEPTH:
        raise InputError(f"{source}: nested too deeply; the limit is {MAX_JSON_DEPTH} levels")


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = dict(pairs)
    if len(entries) < len(pairs):
        for key, value in pairs:
            if entries[key] != value:
                both = f"{value!s:.40} and {entries[key]!s:.40}"
                raise InputError(f"one object gives {key!r} twice, as {both}")
    return entries
