"""The whole meaning of a header that gives a time or a quantity, as "Run time (min/100 pcs)"."""

import functools
import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from jaxsched_instances.io.grids.units import is_unit_word, unit_in, unit_named

_TOKEN = re.compile(
    r"\b[a-wyz]\d+\b|1/10+|\d{1,3}(?:[.,' ]000)+\b|\d+(?:[.,]\d+)?|[^\W\d_]+|[/()\[\]%]"
)
_CLOCK = re.compile(r"\[?\b(h|m)\1?\]?:(mm|ss)(:ss)?\b")
_PER = {"/", "per", "pro", "je", "par", "por"}
_PIECES = re.compile(r"pieces?|pcs?|pce|parts?|items?|units?|each|ea|stu?e?ck|stk|st|qty|cycles?")
_SPEEDS = re.compile("rate|speed|throughput|output|leistung|ausbringung")
# A time "per" one of these is that of the whole step.
_STEPS = re.compile(
    "(batch|lot|los|order|auftrag|job|step|op|operation|task|stage|machine|run|setup|changeover)s?"
)
_NO_UNIT = re.compile("|".join(["total|gesamt|per|pro|je", _PIECES.pattern, _STEPS.pattern]))
_COUNTS = {"dozen": 12, "hundred": 100, "thousand": 1000}


class TimeHeader(NamedTuple):
    """What a header says of the numbers under it.

    Attributes:
        unit: Of time, or nothing.
        scale: The part of that unit that they count, as in "(0.01 h)".
        pieces: How many pieces a time is for, if the header says so.
        is_rate: Whether they are pieces in a unit of time, and no times.
        clock: What a cell such as 12:30 is, "h:mm" or "mm:ss", if the header shows it.
        leftover: The first number, unit or "per" that none of these explains.
        remark: The words in its brackets, if those explain nothing. They may be an unknown unit.
    """

    unit: str = ""
    scale: Fraction = Fraction(1)
    pieces: int | None = None
    is_rate: bool = False
    clock: str = ""
    leftover: str = ""
    remark: str = ""


@functools.lru_cache(maxsize=4096)
def time_header(header: str) -> TimeHeader:
    """Explains each number, unit and "per" of a header. Other words only name the column."""
    text = _plain(header)
    found = TimeHeader(unit_in(header))
    if clock := _CLOCK.search(text):
        found = found._replace(clock="h:mm" if clock[1] == "h" else "mm:ss")
        text = text.replace(clock[0], " ")
    words = _TOKEN.findall(text)
    at = 0
    while at < len(words) and not found.leftover:
        found, length = _explain(found, words[:at], words[at:])
        at += length
    units = {unit_named(word) for word in words if is_unit_word(word)}
    # In "Min time (h)", the brackets show which is the unit.
    inside = {
        unit_named(w) for at, w in enumerate(words) if is_unit_word(w) and _inside(words[:at])
    }
    if len(inside or units) > 1 and not found.leftover:
        found = found._replace(leftover=" and ".join(sorted(inside or units)))
    if found == TimeHeader():
        remark = (word for at, word in enumerate(words) if word.isalpha() and _inside(words[:at]))
        unknown = (word for word in remark if not _NO_UNIT.fullmatch(word))
        return TimeHeader(remark=" ".join(unknown))
    return found


def quantity_header(header: str) -> tuple[int, str]:
    """Returns what a quantity counts in, as in "Qty (1,000)", and any leftover."""
    words = _TOKEN.findall(_plain(header))
    scale = 1
    for at, word in enumerate(words):
        following = "".join(words[at + 1 : at + 2])
        if word in _PER - {"/"} and not _STEPS.fullmatch(following):
            return 1, f"per {following}"
        if count := _COUNTS.get(word.removesuffix("s")):
            scale *= count
        elif word == "%" or (word[0].isdigit() and _inside(words[:at])):
            if following == "%" or not re.fullmatch(r"1?[.,' ]?00+", word):
                return 1, word
            scale *= 10 ** word.count("0")
    return scale, ""


def _plain(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header[:200])
    return unicodedata.normalize("NFKD", spaced.casefold()).encode("ascii", "ignore").decode()


def _explain(found: TimeHeader, before: list[str], words: list[str]) -> tuple[TimeHeader, int]:
    """Takes the first of `words`, with those that belong to it. Returns how many that is."""
    word, following, *_ = (*words, "")
    if word in _PER and following not in ("", *"()[]"):
        return _explain_per(found, before, word, following), 2
    if word == "%" or word in _COUNTS:
        return found._replace(leftover=word), 1
    if not word[0].isdigit():
        return found, 1
    if unit_named(following) and 0 < (scale := _number(word)) <= 1:
        return found._replace(unit=unit_named(following), scale=scale), 2
    # A number that is part of the name, as in "Time 2", has neither brackets nor a measure.
    is_measure = _inside(before) or unit_named(following) or _PIECES.fullmatch(following)
    return found._replace(leftover=word if is_measure else ""), 1


def _explain_per(found: TimeHeader, before: list[str], per: str, what: str) -> TimeHeader:
    last = before[-1] if before else ""
    if what in _COUNTS or (what[0].isdigit() and _number(what).denominator == 1 and _number(what)):
        return found._replace(pieces=_COUNTS.get(what) or int(_number(what)))
    if _PIECES.fullmatch(what):
        return found._replace(pieces=1)
    if unit_named(what) and not is_unit_word(last):
        is_bare = last in ("", "(", "[") and any(map(_SPEEDS.fullmatch, before))
        if _PIECES.fullmatch(last) or _SPEEDS.fullmatch(last) or is_bare:
            return found._replace(unit=unit_named(what), is_rate=True)
    # As in "Duration / min" and "Setup/run", a stroke need not mean "per".
    is_per = per != "/" or unit_named(last) or (_inside(before) and unit_named(what))
    is_explained = not is_per or _STEPS.fullmatch(what)
    return found if is_explained else found._replace(leftover=f"per {what}")


def _inside(before: list[str]) -> bool:
    """Whether a bracket is open after these words."""
    return sum(word in "([" for word in before) > sum(word in ")]" for word in before)


def _number(word: str) -> Fraction:
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}([.,' ]000)+", word)
    return Fraction(re.sub(r"\D", "", word) if is_grouped else word.replace(",", ".").split()[0])
