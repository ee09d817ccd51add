"""Tells a list of machines in one cell from one name that holds a comma or a slash."""

import collections
import json
import re
from collections.abc import Collection, Iterator

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.grids.grid import FAILED_FORMULAS
from jaxsched_instances.io.grids.headers import key_of
from jaxsched_instances.io.numerals import is_number
from jaxsched_instances.model.names import folded, listed, pattern_of, quoted, tidy
from jaxsched_instances.validation import spell_option

_SEPARATORS = ";", "|", ",", "/", " "
# These two are common within names, so one list does not make every cell a list.
_WEAK = "/", " "
_OR = re.compile(r",? (?:or|oder|ou) |或|、", re.IGNORECASE)
_AND = re.compile(r"\+|&| and | und | to |-|\u2013|\.\.", re.IGNORECASE)
_STRING = r"""(?:"(?:[^"\\]|\\.)*"|'[^']*')"""
_QUOTED_LIST = re.compile(rf"[\[({{] ?{_STRING}(?: ?,? ?{_STRING})* ?,? ?[\])}}]")
_BRACKETED = re.compile(r"[\[({]([\w ,;|/.-]+)[\])}]")
_PLAIN = re.compile(r"\w[\w .#()&+/-]*")
_CODE = re.compile(r"[^\W\d]*[-_]?#")
_STEM = re.compile(r"(.*\D)\d+|(.+ )\w")
NONE_AT_ALL = {"-", "--", "\u2013", "\u2014", "n/a", "none"}
_NO_MACHINE = {*NONE_AT_ALL, "?", "*", "tbd", "any", "all", "nan"}


class MachineLists:
    """The cells of the column `title`. `are_lists` is the user's word on them, or None."""

    def __init__(self, cells: Collection[str], title: str, are_lists: bool | None) -> None:
        self._title = title
        self._is_told = are_lists is not None
        is_plural = key_of(title).endswith(("s", "list")) or "(s)" in title.lower()
        self._are_lists = are_lists if self._is_told else is_plural or None
        self._split: dict[str, list[str]] = {}
        self._whole = {folded(cell) for cell in cells}
        self._separators = {
            separator
            for separator in _SEPARATORS
            if separator not in _WEAK and (self._are_lists or self._shows_lists(cells, separator))
        }
        self._separators |= {"/"} if are_lists else set()
        self._has_brackets = 2 * sum(bool(_BRACKETED.fullmatch(cell)) for cell in cells) > len(
            cells
        )

    def split(self, cell: str, durations: str) -> list[str]:
        """Returns a cell's machines. `durations` is the row's cell of times, perhaps a list too."""
        if cell not in self._split:
            times = "" if is_number(durations) else durations.strip("[](){}")
            self._split[cell] = self._machines(cell, times)
        return self._split[cell]

    def doubts(self) -> Iterator[str]:
        """Yields a sentence about the names so far that may not be one machine each."""
        single = [cell for cell, names in self._split.items() if names == [cell]]
        known = {folded(name) for names in self._split.values() for name in names}
        if odd := [
            cell for cell in single if folded(cell) in _NO_MACHINE or cell in FAILED_FORMULAS
        ]:
            yield f"{listed(map(quoted, odd))} is taken as a machine, which does one step at a time"
        if self._is_told:
            return
        for cell in single:
            parts = _with_stems([part.strip() for part in _AND.split(cell)])
            if len(parts) > 1 and all(folded(part) in known for part in parts):
                yield f"{quoted(cell)} is taken as a machine of its own, beside {listed(parts)}"
        if slashed := [cell for cell in single if len(parts_of(cell, "/")) > 1]:
            yield f"{listed(map(quoted, slashed))}: each is taken as one machine; {self._choices()}"

    def _machines(self, cell: str, durations: str) -> list[str]:
        if _QUOTED_LIST.fullmatch(cell):
            return [_unquoted(item) for item in re.findall(_STRING, cell)]
        if folded(cell) in _NO_MACHINE and not self._is_told:
            raise InputError(
                f"{quoted(cell)} could be a machine that does one step at a time, or stand for "
                "none or any. For one machine, pass "
                f"{spell_option('columns', {'machine': self._title})}; else list the machines, "
                "or give each such step a name of its own"
            )
        if inner := _BRACKETED.fullmatch(cell):
            return self._in_brackets(cell, inner[1].strip())
        if self._are_lists is not False and len(choices := _OR.split(cell)) > 1:
            return _with_stems([name for one in choices for name in parts_of(one, ",")])
        for separator in _SEPARATORS:
            parts = parts_of(cell, separator)
            if separator not in cell or not parts:
                continue
            names = parts if separator == " " else _with_stems(parts)
            if separator in self._separators or self._is_list(parts, separator):
                return names
            if separator != " " and len(parts_of(durations, separator)) == len(parts) > 1:
                return names
            if separator == "/" and all(folded(name) in self._whole for name in names):
                return names
            if len(parts) > 1 and not self._is_told and self._may_be_list(cell, names, separator):
                raise self._question(cell, len(parts))
        return [cell]

    def _in_brackets(self, cell: str, inner: str) -> list[str]:
        if (
            len(parts := [one.strip() for one in re.split(r"[,;|/]| or ", inner) if one.strip()])
            > 1
        ):
            return parts
        words = inner.split()
        if not words or folded(inner) in self._whole:
            return parts
        if self._is_list(words, " ") or all(folded(word) in self._whole for word in words):
            return words
        if len(words) > 1 and not is_number(words[-1]) and self._are_lists is not False:
            if self._is_told:
                return words
            raise self._question(cell, len(words))
        return parts if self._has_brackets or inner.rstrip(",").isdigit() else [cell]

    def _may_be_list(self, cell: str, names: list[str], separator: str) -> bool:
        if separator == "/":
            is_known = any(folded(name) in self._whole for name in names)
            return is_known or " / " in cell or bool(self._are_lists)
        return separator != " " and not self._are_lists and all(map(_PLAIN.fullmatch, names))

    def _question(self, cell: str, count: int) -> InputError:
        return InputError(
            f"{quoted(cell)} could be one machine or a list of {count}; {self._choices()}"
        )

    def _choices(self) -> str:
        return (
            f"choose with {spell_option('columns', {'machine': self._title})} for one, or "
            f"{spell_option('columns', {'machines': self._title})} for lists"
        )

    def _is_list(self, parts: list[str], separator: str) -> bool:
        """The parts stand alone elsewhere, or differ only in their numbers."""
        if len(parts) < 2:
            return False
        patterns = {pattern_of(part) for part in parts}
        alike = len(patterns) == 1 and "#" in (pattern := patterns.pop())
        if separator == " ":
            return alike and bool(_CODE.fullmatch(pattern))
        alone = sum(folded(part) in self._whole for part in parts)
        if separator in _WEAK:
            return alike or alone == len(parts)
        return alike or alone > 1 or (alone == 1 and self._are_lists is None)

    def _shows_lists(self, cells: Collection[str], separator: str) -> bool:
        lists = [
            parts_of(cell, separator)
            for cell in cells
            if separator in cell and not _QUOTED_LIST.fullmatch(cell)
        ]
        if self._are_lists is None:
            # A name that shows up at both ends of lists is no prefix or suffix.
            ends = collections.Counter(
                folded(name) for at in (0, -1) for name in {one[at] for one in lists if one[1:]}
            )
            if max(ends.values(), default=0) > 1:
                return True
        return any(self._is_list(parts, separator) for parts in lists)


def _with_stems(parts: list[str]) -> list[str]:
    """Spells out a list such as Lathe 1/2 or Mill A/B."""
    stem = _STEM.fullmatch(parts[0]) if parts else None
    if not stem or not all(p.isdigit() if stem[1] else len(p) == 1 for p in parts[1:]):
        return parts
    return [parts[0], *((stem[1] or stem[2]) + part for part in parts[1:])]


def parts_of(cell: str, separator: str) -> list[str]:
    return [part for part in map(str.strip, cell.split(separator)) if part]


def protected(name: str) -> str:
    """The cell that means this one machine, whatever else the table holds."""
    return name if name.isalnum() else json.dumps([name], ensure_ascii=False)


def _unquoted(item: str) -> str:
    try:
        return tidy(json.loads(item))
    except ValueError:
        return tidy(item[1:-1])
