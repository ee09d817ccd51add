"""Numbers as people write them: with a decimal point or comma, and perhaps groups of thousands."""

import re
from decimal import Decimal

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.names import quoted
from jaxsched_instances.model.ticks import Time
from jaxsched_instances.validation import spell_choices

DECIMAL_MARKS = {"point": ".", "comma": ","}

_SPACERS = " '\u2019"
# As East Asian keyboards type them.
_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "0123456789.,"}
_OTHER_MARK = {".": ",", ",": "."}
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?((\d{{1,30}}|[1-9]\d{{0,2}}([{other}{_SPACERS}]\d{{3}}){{1,9}})"
        rf"([{mark}]\d{{0,30}})?|[{mark}]\d{{1,30}})([eE][+-]?\d{{1,2}})?",
        re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}


def is_digits(text: str) -> bool:
    return len(text) < 30 and text.isascii() and text.isdigit()


def readings(text: str) -> dict[str, Time]:
    """What `text` means under each decimal mark that makes it a number."""
    found: dict[str, Time] = {}
    text = text if text.isascii() else text.translate(_FULL_WIDTH)
    for mark, pattern in _NUMBERS.items():
        if pattern.fullmatch(text):
            plain = text.translate(dict.fromkeys(map(ord, _OTHER_MARK[mark] + _SPACERS)))
            value = Decimal(plain.replace(",", "."))
            found[mark] = int(value) if value == int(value) else value
    return found


def is_number(text: str) -> bool:
    return is_digits(text) or any(pattern.fullmatch(text) for pattern in _NUMBERS.values())


def parse_number(text: str, marks: str) -> Time:
    """`marks` are those that may be taken as decimal where `text` has two readings."""
    if is_digits(text):
        return int(text)
    found = readings(text)
    if not found:
        raise InputError(f"{quoted(text)} is not a number")
    if len({*found.values()}) == 1:
        return next(iter(found.values()))
    if len(marks) == 1:
        return found[marks]
    raise InputError(
        f"{text} could mean {re.sub('[.,]', '', text)} or {text.replace(',', '.')}; "
        f"choose with {spell_choices('decimal', 'point', 'comma')}"
    )
