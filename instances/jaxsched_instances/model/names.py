"""Users' names for jobs, steps and machines: how they are tidied, compared and ordered."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from jaxsched_instances.errors import InputError

# Columns of text, each after its header.
Details = tuple[tuple[str, tuple[str, ...]], ...]

# What would steer a terminal, or cannot stand in XML.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_MOST_COMPARED = 200
_DIGITS = re.compile(r"(\d{1,30})", re.ASCII)


def printable(text: str) -> str:
    """`text` with each control character spelled out, as in `\\x1b`."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def tidy(text: str) -> str:
    """`text` on one line, without padding or invisible marks."""
    if not text.isascii():
        text = text.replace("\ufeff", "").replace("\u200b", "")
    text = " ".join(text.split())
    return text if text.isprintable() else printable(text)


def folded(name: str) -> str:
    """What two spellings of one name have in common."""
    return name.lower() if name.isascii() else unicodedata.normalize("NFC", name).casefold()


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts M2 before M10, and Ä before B."""
    parts = _DIGITS.split(unicodedata.normalize("NFKD", folded(name)))
    return [int(part) if at % 2 else part for at, part in enumerate(parts)], folded(name)


def pattern_of(name: str) -> str:
    """`name` with `#` for each number, so that M1 and M12 look alike."""
    return _DIGITS.sub("#", folded(name))


def quoted(text: str) -> str:
    """A piece of a user's file, short enough for a message."""
    return repr(text if len(text) < 40 else f"{text[:37]}...")


def listed(names: Iterable[str], most: int = 12) -> str:
    names = list(names)
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def check_names(field: str, names: object, count: int) -> tuple[str, ...]:
    """`names`, tidied: either none, or `count` of them."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{field} must be a list of strings, not {type(names).__name__}")
    given = tuple(names)
    if given and len(given) != count:
        raise InputError(f"{field} has {len(given)} names, and the shop needs {count}")
    tidied = tuple(tidy(name) if isinstance(name, str) else "" for name in given)
    if "" in tidied:
        at = tidied.index("")
        raise InputError(f"{field}[{at}] must be a string with some text, not {given[at]!r}")
    return tidied


def details_from(rows: Sequence[Mapping[str, str]]) -> Details:
    """The columns of these rows of texts by header. What a row lacks is empty."""
    titles = dict.fromkeys(title for row in rows for title in row)
    return tuple((title, tuple(row.get(title, "") for row in rows)) for title in titles)


def check_details(field: str, details: Any, count: int) -> Details:
    """`details` as tidy pairs of a header and `count` texts. A mapping will do."""
    try:
        pairs = tuple(
            (tidy(header), tuple(tidy(str(text)) for text in texts))
            for header, texts in dict(details).items()
        )
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{field} must be pairs of a header and its texts") from None
    for header, texts in pairs:
        if len(texts) != count:
            raise InputError(f"{field} has {len(texts)} texts for {quoted(header)}, not {count}")
    return pairs


def refuse_repeats(field: str, names: Iterable[str]) -> None:
    """Letter case does not tell names apart, since it does not in a spreadsheet."""
    seen: set[str] = set()
    for name in names:
        if folded(name) in seen:
            raise InputError(f"{field} holds {quoted(name)} twice")
        seen.add(folded(name))


def count_of(count: object, noun: str) -> str:
    """Returns "1 job" or "1,200 jobs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def near_matches(names: list[str], typos: bool) -> list[list[str]]:
    """Groups the names that differ only in spaces, signs and leading zeros, or by `typos`."""
    groups: dict[tuple[str | int, ...], list[str]] = {}
    for name in names:
        parts = _DIGITS.split(unicodedata.normalize("NFKD", folded(name)))
        key = (int(x) if at % 2 else "".join(filter(str.isalnum, x)) for at, x in enumerate(parts))
        groups.setdefault(tuple(key), []).append(name)
    found = [group for key, group in groups.items() if len(group) > 1 and any(key)]
    if typos and len(groups) <= _MOST_COMPARED:
        for one, other in itertools.combinations(groups, 2):
            if one[1:] == other[1:] and _is_typo(str(one[0]), str(other[0])):
                found.append([groups[one][0], groups[other][0]])
    return found


def _is_typo(one: str, other: str) -> bool:
    """Whether two letters are swapped or one is lost. Mill A and Mill B differ on purpose."""
    short, long = sorted((one, other), key=len)
    inside = range(1, len(long) - 1)
    lost = (long[:at] + long[at + 1 :] for at in inside)
    swapped = (long[:at] + long[at + 1] + long[at] + long[at + 2 :] for at in inside)
    return len(long) > 4 and short in itertools.chain(lost, swapped)
