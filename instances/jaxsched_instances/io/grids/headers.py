"""What a column's header names."""

import functools
import re
import unicodedata
from collections.abc import Container, Iterable

from jaxsched_instances.io.grids.fields import FIELDS, MOMENT, TIME
from jaxsched_instances.model.names import folded

_KINDS_OF_WORK = "family product job type jobtype part item material colour color operation"
TIMED_ROLES = tuple(role for role, field in FIELDS.items() if field.holds in (TIME, MOMENT))
_IDENTIFIERS = "id ids no nr num number idx index code name names s snummer nummer 号 编号 名称"
_UNITS = (
    "s min mins minutes inminutes h hr hrs hours inhours sec secs seconds inseconds day days "
    "indays minuten stunden tage minute hour second"
)
_AMOUNT = re.compile("^total|(per|pro|je)?(piece|pcs?|stuck|each|total)|per(unit|part|item|lot)")
_CONSTRAINT = re.compile(
    "setup|changeover|rustzeit|due|deadline|release|arrival|earliest|downtime|maintenance|preced"
    "|predecessor|successor"
)
_REMARK = re.compile(
    "notes?|comments?|remarks?|description|customer|priority|weight|quantity|qty|total|sum|cost"
    "|colou?r|family|status|unnamed\\d*"
)
_QUALIFIERS = {
    "max",
    "minimum",
    "maximum",
    "least",
    "greatest",
    "size",
    "group",
    "class",
    "per",
    "of",
}
_MAY_BE_TOTAL = re.compile("total|sum|gesamt|ergebnis", re.IGNORECASE)
_TOTALS = {"total", "totals", "subtotal", "sum", "summe", "zwischensumme", "gesamt", "ergebnis"}


@functools.lru_cache(maxsize=4096)
def key_of(header: str) -> str:
    """Returns a header's letters and digits, without accents or what stands in brackets."""
    plain = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", unicodedata.normalize("NFKD", header[:200]))
    return "".join(filter(str.isalnum, plain.casefold()))


@functools.lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[str, ...]:
    """Splits a header into plain words in lower case, also where it is written as DueDays."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header[:200])
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W\d_]+|\d+", plain))


def rank(header: str, role: str, among: str = "spellings") -> int | None:
    """Returns how surely `header` names `role`, where 0 is surest; None if it does not.

    `among` says which of a `Field`'s lists of spellings counts.
    """
    ranks = _ranks(role, among)
    key = key_of(header)
    if role == "duration" and key not in ranks and (plain := _AMOUNT.sub("", key, 1)) in ranks:
        # As in "Minutes per piece" or "Total time".
        return len(ranks) + ranks[plain]
    return ranks.get(key)


def names_role(header: str, *roles: str) -> bool:
    return any(rank(header, role) is not None for role in roles)


def count_known(headers: Iterable[str]) -> int:
    """Returns how many roles these headers name."""
    keys = {key_of(header) for header in headers}
    roles = (role for role, field in FIELDS.items() if field.shows_table)
    return sum(not keys.isdisjoint(_ranks(role, "spellings")) for role in roles)


def names_total(cell: str, subjects: Container[str] = ()) -> bool:
    """Whether a cell is "Total", "Grand total", or the total of one of the folded `subjects`."""
    if not _MAY_BE_TOTAL.search(cell):
        return False
    words = folded(cell).replace(":", " ").split()
    rest = " ".join(word for word in words if word not in (*_TOTALS, "grand", "sub", "for"))
    is_total = not _TOTALS.isdisjoint(words) and (not rest or rest in subjects)
    return is_total or key_of(cell) in (*_TOTALS, "grandtotal", "gesamtergebnis")


def names_constraint(header: str) -> bool:
    """Whether a column, a sheet or a key plainly holds dates, setups, downtime or precedences."""
    return bool(_CONSTRAINT.search(key_of(header)))


def names_label(header: str) -> bool:
    """Whether a column's numbers only name something, as under "Drawing no." or "Part"."""
    words = words_of(header)
    is_identifier = bool(words) and words[-1] in _IDENTIFIERS.split() and words[-1] != "s"
    return is_identifier or names_role(header, "job", "part", "order", "family", "description")


def names_no_machine(header: str) -> bool:
    """Whether every word of a header speaks of something else, as in "TOTAL_QTY" or "Max lot"."""
    roles = "job", "operation", "duration", "quantity", "kind"
    return bool(words := words_of(header)) and all(
        word in _QUALIFIERS or names_remark(word) or names_role(word, *roles) for word in words
    )


def names_remark(header: str) -> bool:
    return names_constraint(header) or bool(_REMARK.fullmatch(key_of(header)))


@functools.cache
def _ranks(role: str, among: str) -> dict[str, int]:
    has_unit = role in TIMED_ROLES and among == "spellings"
    endings = ["", *(_UNITS if has_unit else _IDENTIFIERS).split()]
    stems = getattr(FIELDS[role], among).split()
    if role in ("from", "to"):
        stems += [stem + kind for stem in stems for kind in _KINDS_OF_WORK.split()]
    keys = dict.fromkeys(stem + ending for stem in stems for ending in endings)
    return {key: at for at, key in enumerate(keys)}
