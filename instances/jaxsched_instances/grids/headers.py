"""The usual spellings of column headers."""

import functools
import re
import unicodedata
from collections.abc import Iterable

from jaxsched_instances.names import folded

# For each role, the surer spellings come first.
_SPELLINGS = {
    "job": "job workorder productionorder order wo lot batch part workpiece product item auftrag "
    "ordre commande trabajo pedido orden commessa 工件 task",
    "operation": "step operationstep opstep sequence seq operationsequence opseq operationorder "
    "oporder steporder routingstep operation op oper stage task position activity process "
    "arbeitsgang vorgang schritt etape operacion operazione 工序",
    "machine": "machine eligiblemachine alternativemachine candidatemachine possiblemachine "
    "allowedmachine availablemachine machineoption machinelist mach mc resource workcenter "
    "workcentre workstation station equipment maschine maschinen arbeitsplatz maquina macchina "
    "机器 设备",
    "duration": "duration processingtime processtime proctime operationtime optime machiningtime "
    "runtime processing dur pt time cycletime minute min hour hr second dauer bearbeitungszeit "
    "zeit duree temps duracion tiempo durata 加工时间",
    "start": "start starttime begin from",
    "end": "end endtime finish finishtime completion completiontime to",
    "schedule": "schedule",
    "job_position": "jobposition",
    "operation_position": "operationposition",
    "machine_position": "machineposition",
}
_IDENTIFIERS = "id ids no nr num number idx index code name names s snummer nummer"
_UNITS = "s min mins minutes inminutes h hr hrs hours inhours sec secs seconds inseconds days"
_CONSTRAINT = re.compile(
    "setup|changeover|rustzeit|due|deadline|release|arrival|earliest|downtime|maintenance|preced"
    "|predecessor|successor"
)
_REMARK = re.compile(
    "notes?|comments?|remarks?|description|customer|priority|weight|quantity|qty|total|sum|cost"
    "|colou?r|status|unnamed\\d*"
)


@functools.lru_cache(maxsize=4096)
def key_of(header: str) -> str:
    """A header's letters and digits, without accents or what stands in brackets."""
    plain = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", folded(header[:200]))
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", plain)))


def rank(header: str, role: str) -> int | None:
    """How surely `header` names `role`, where 0 is surest; None if it does not."""
    return _ranks()[role].get(key_of(header))


def count_known(headers: Iterable[str]) -> int:
    """How many roles these headers name."""
    keys = {key_of(header) for header in headers}
    return sum(not keys.isdisjoint(ranks) for ranks in _ranks().values())


def names_constraint(header: str) -> bool:
    """Whether a column, a sheet or a key sounds like a rule that a schedule should obey."""
    return bool(_CONSTRAINT.search(key_of(header)))


def names_remark(header: str) -> bool:
    return names_constraint(header) or bool(_REMARK.fullmatch(key_of(header)))


@functools.cache
def _ranks() -> dict[str, dict[str, int]]:
    def spelled(role: str) -> dict[str, int]:
        endings = _UNITS if role in ("duration", "start", "end") else _IDENTIFIERS
        keys = (stem + end for stem in _SPELLINGS[role].split() for end in ["", *endings.split()])
        return {key: at for at, key in enumerate(keys)}

    return {role: spelled(role) for role in _SPELLINGS}
