"""The result that users get: the solvers' own, with a view for notebooks."""

import dataclasses

from jaxsched_solvers import reports


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Result(reports.Result):
    __doc__ = reports.Result.__doc__

    def _repr_html_(self) -> str:
        from jaxsched.report import notebook_html

        return notebook_html(self)
