"""A twin as its callers declare it. Nothing here needs Numba.

A twin's arrays come in groups, and a group is a class: a dataclass of the model, or a named tuple.
The caller passes an instance, and the kernel asks for the same class. Where each array lies follows
from the `Twin` alone, and is built into its code.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_kernels.model.arrays import Array, is_numpy, namespace
from jaxsched_kernels.model.pytrees import array_fields
from jaxsched_kernels.runtime.resources import usable_cores

# A cache line. A scratch array starts on one, and a worker's arrays on pages of their own.
LINE_WORDS = 16
_PAGE_WORDS = 1024
# Less work than this is done before another thread has woken up.
_GENES_PER_WORKER = 2**13

# The record of one call, in 64-bit words: what its workers share.
API, FUTURE, KERNEL, ROWS, CLAIM, NUM_OPERANDS, NUM_BUFFERS = range(7)
# The counters have a cache line of their own.
NEXT_ROW, NEXT_WORKER, RUNNING = range(16, 19)
# Then each buffer has its address, its rows, and the words in a row.
BUFFERS, WORDS_PER_BUFFER = 32, 3
# More claims than workers even out a slow core.
CLAIMS_PER_WORKER = 128


class Pointer(Protocol):
    """To signed integers: int32, unless a name says otherwise."""

    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...


class Settings(NamedTuple):
    """The whole numbers that hold for a call. The lengths of scratch arrays follow from them.

    Attributes:
        operations: N; or for a twin that takes no shop, the entries in a row.
        options: K.
        gaps: The most idle gaps that one machine can have.
        columns: The moves of a parent, or the objectives of a point or a schedule.
        copies: How many schedules a builder holds at one time.
        wants_plans: Whether a builder writes plans, and not scores.
        fills_gaps: Whether it is `insertion`, and not `semi_active`.
        neighborhood: Which moves are at hand, as in `model.neighborhoods`; 0 for moves of genes.
        lanes: For the general builder, the machines and the units.
        slots: The bookings that all of those have room for.
        turns: The most workers that an operation has in turn.
        workers: How many units are workers.
    """

    operations: int
    jobs: int = 0
    machines: int = 0
    options: int = 0
    gaps: int = 0
    columns: int = 0
    copies: int = 1
    wants_plans: int = 0
    fills_gaps: int = 0
    neighborhood: int = 0
    lanes: int = 0
    slots: int = 0
    turns: int = 0
    workers: int = 0


@dataclasses.dataclass(frozen=True)
class Length:
    """That of a scratch array, as a formula. A group's field has it as its default."""

    of: Callable[[Settings], int]

    def __add__(self, other: "Length | int") -> Any:
        return Length(lambda settings: self.of(settings) + _evaluate(other, settings))

    def __mul__(self, other: "Length | int") -> Any:
        return Length(lambda settings: self.of(settings) * _evaluate(other, settings))

    def __sub__(self, other: "Length") -> Any:
        return self + other * -1

    __rmul__ = __mul__


def length(of: str | int) -> Any:
    """Returns the `Length` that is this field of the `Settings`, or this constant."""
    return Length(lambda settings: getattr(settings, of) if isinstance(of, str) else of)


def _evaluate(length: Length | int, settings: Settings) -> int:
    return length.of(settings) if isinstance(length, Length) else length


@functools.cache
def fields_of(group: Any) -> dict[str, tuple[int, Any]]:
    """Returns where each field's arrays begin in a group, and the field's own group or None."""
    if not dataclasses.is_dataclass(group):
        return {name: (place, None) for place, name in enumerate(group._fields)}
    types = {field.name: field.type for field in dataclasses.fields(group)}
    found, place = {}, 0
    for name in array_fields(cast(Any, group)):
        inner = types[name] if dataclasses.is_dataclass(types[name]) else None
        found[name] = place, inner
        place += count_arrays(inner)
    return found


def count_arrays(group: Any) -> int:
    """Returns how many arrays a group holds. None stands for a single one."""
    return (
        1 if group is None else sum(count_arrays(inner) for _, inner in fields_of(group).values())
    )


def _arrays_of(value: Any) -> Iterator[Array]:
    group: Any = type(value)
    for name, (_, inner) in fields_of(group).items():
        if inner is None:
            yield getattr(value, name)
        else:
            yield from _arrays_of(getattr(value, name))


def _filled(group: Any, arrays: Iterator[Array]) -> Any:
    fields = fields_of(group).items()
    return group(
        **{name: _filled(inner, arrays) if inner else next(arrays) for name, (_, inner) in fields}
    )


class Call(NamedTuple):
    """One call, as plain lists.

    Attributes:
        shared: The operands that every worker reads whole. The first holds the `Settings`, and then
            where each scratch array begins and how long it is.
        rows: The operands that workers split along the first axis.
        results: The shape of one row of each result, and its type.
        scratch_words: What each worker needs. It holds anything at first.
        effort: Roughly how many decodings' work a row is. It decides whether to wake more cores.
    """

    shared: list[Array]
    rows: list[Array]
    results: list[tuple[tuple[int, ...], Any]]
    scratch_words: int
    effort: int

    @property
    def workers(self) -> int:
        """How many cores are worth waking."""
        genes = self.effort * max(array.size for array in self.rows)
        return max(1, min(usable_cores(), len(self.rows[0]), int(genes) // _GENES_PER_WORKER))

    @property
    def record_words(self) -> int:
        """The length of its record. The last two buffers are the scratch space and the record."""
        buffers = len(self.shared) + len(self.rows) + len(self.results) + 2
        return BUFFERS + WORDS_PER_BUFFER * buffers


class Twin(NamedTuple):
    """A kernel, and the groups of 32-bit arrays that it reads and writes.

    Attributes:
        entry: Its function, as "module.function" within `jaxsched_kernels`.
        shared: What it reads whole.
        inputs: What it reads a row of at a time.
        outputs: What it writes a row of. A group may be an input too.
        scratch: Named tuples of `Length`s.
        rules: A named tuple of whole numbers for each row, if it takes one.
        features: What its code is compiled for, of all that it asks `compiled_for` about.
    """

    entry: str
    shared: tuple[Any, ...] = ()
    inputs: tuple[Any, ...] = ()
    outputs: tuple[Any, ...] = ()
    scratch: tuple[Any, ...] = ()
    rules: Any = None
    features: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """What the cache and XLA call it."""
        return "_".join([self.entry.rpartition(".")[2], *self.features])

    def constants(self) -> dict[str, int]:
        """Returns where each group begins: among the buffers, or for scratch in the first one."""
        roles = {
            "shared": self.shared,
            "inputs": self.inputs,
            "rules": [self.rules] if self.rules else [],
            "outputs": self.outputs,
        }
        places, buffer, word = {}, 1, len(Settings._fields)
        for role, groups in roles.items():
            for group in groups:
                places[f"{role}.{group.__name__}"] = buffer
                buffer += 1 if role == "rules" else count_arrays(group)
        for group in self.scratch:
            places[f"scratch.{group.__name__}"] = word
            word += 2 * len(group._fields)
        return places | {f"feature.{name}": 1 for name in self.features}

    def __call__(
        self,
        settings: Settings,
        *groups: Any,
        shapes: Mapping[Any, tuple[Any, ...]] | None = None,
        effort: int = 1,
    ) -> dict[Any, Any]:
        """Runs it on all cores, on NumPy's arrays or on JAX's, and returns its outputs by class.

        `shapes` gives a row's shape for the arrays of an output, or a group of such shapes. Without
        one they are as those of the same input, or else empty. A rule may be one number for all.
        """
        given = {type(group): group for group in groups}
        header, words = _header(settings, self.scratch)
        shared = [header, *(array for group in self.shared for array in _arrays_of(given[group]))]
        rows = [array for group in self.inputs for array in _arrays_of(given[group])]
        if self.rules:
            rows.append(_rule_table(given[self.rules], len(rows[0])))
        results: list[tuple[tuple[int, ...], Any]] = []
        for group in self.outputs:
            if group in self.inputs and group not in (shapes or {}):
                results += [(array.shape[1:], array.dtype) for array in _arrays_of(given[group])]
            else:
                own = (shapes or {}).get(group, (0,))
                every = _arrays_of(own) if isinstance(own, group) else count_arrays(group) * [own]
                results += [(shape, np.int32) for shape in every]
        call = Call(shared, rows, results, words, effort)
        if is_numpy(*shared, *rows):
            from jaxsched_kernels.runtime.native.host_call import call_from_host

            found = iter(call_from_host(self, call))
        else:
            from jaxsched_kernels.runtime.native.xla_call import call_from_xla

            found = iter(call_from_xla(self, call))
        return {group: _filled(group, found) for group in self.outputs}


@functools.lru_cache(maxsize=256)
def _header(settings: Settings, scratch: tuple[Any, ...]) -> tuple[Array, int]:
    """Returns a call's first operand, and the words of scratch space that a worker needs."""
    header, used = [*settings], 0
    for group in scratch:
        for own in group():
            header += [used, own.of(settings)]
            used += _round_up(header[-1], LINE_WORDS)
    # One line more, since a worker aligns the start.
    words = _round_up(used + LINE_WORDS, _PAGE_WORDS)
    if words > np.iinfo(np.int32).max:
        raise InputError('this shop is too large for the CPU twins; use backend="xla"')
    return np.array(header, np.int32), words


def _round_up(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


def _rule_table(rules: Sequence[Array], count: int) -> Array:
    """Returns int32 [count, rules], from a value or a column for each rule."""
    if not is_numpy(*rules):
        xp = namespace(*rules)
        return xp.stack([xp.full(count, rule, np.int32) for rule in rules], axis=1)
    table = np.empty((count, len(rules)), np.int32)
    for column, rule in enumerate(rules):
        table[:, column] = rule
    return table


# What lets XLA call a twin.
RUNTIME = Twin("runtime.native.handler.serve"), Twin("runtime.native.handler.work")
