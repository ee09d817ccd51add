"""The rules of arcs and dates: the order of steps, least and greatest waits, pins and deadlines."""

import itertools
from collections import defaultdict
from collections.abc import Iterator

from jaxsched.checker.findings import Placement, Rules, Violation
from jaxsched.checker.shifts import Shifts
from jaxsched_instances.model.instance import Instance


class LagRules(Rules):
    """See `alone` and `follows`."""

    def __init__(self, shop: Instance) -> None:
        super().__init__(shop)
        self._max_waits = self._by_first_column("max_waits")
        self._lead_times = self._by_first_column("lead_times")
        self._pins = self._by_first_column("pins")
        self._latest_starts = self._by_first_column("latest_starts")
        self._lots = defaultdict(list)
        for operation, left, used in self._rows("transfers"):
            self._lots[operation].append((left, used))
        days, holidays = (
            [[0, *span] for span in self._rows(name)]
            for name in ("business_days", "business_holidays")
        )
        self._business = Shifts(self._given.period, days, holidays)

    def alone(self, one: Placement) -> Iterator[Violation]:
        """Checks the limits on one operation's own times."""
        machine, start = self._pins.get(self._number(one), (one.machine, one.start))
        if (machine, start) != (one.machine, one.start):
            text = f"{{}} starts at {self._at(one.start)} on machine {self._machine(one.machine)}"
            pin = f"{self._at(start)} on machine {self._machine(machine)}"
            yield self._violation("pin", f"{text}, but is pinned to {pin}", one)
        [latest] = self._latest_starts.get(self._number(one), [one.start])
        if one.start > latest:
            text = f"{{}} starts at {self._at(one.start)}, but must start by {self._at(latest)}"
            yield self._violation("latest_start", text, one)
        deadlines = self._given.deadlines
        if deadlines is None or one.step + 1 < self._shop.job_lengths[one.job]:
            return
        if (done := self._after_waits(one, one.end)) > (deadline := int(deadlines[one.job])):
            text = f"{{}} is done at {self._at(done)}, {self._time(done - deadline)} after"
            yield self._violation("deadline", f"{text} its deadline, {self._at(deadline)}", one)

    def follows(self, before: Placement, after: Placement) -> Iterator[Violation]:
        """Checks an operation against its job's previous one, or a needed job's last."""
        is_same_job = before.job == after.job
        over = self._after_waits(before, before.end)
        if is_same_job and self._number(before) in self._lots and after.start >= before.start:
            yield from itertools.islice(self._late_lots(before, after), 1)
        elif after.start < before.end:
            text = f"{{}} starts at {self._at(after.start)}, before {{}} ends at"
            kind = "precedence" if is_same_job else "assembly"
            yield self._violation(kind, f"{text} {self._at(before.end)}", after, before)
        elif after.start < over:
            text = f"{{}} starts at {self._at(after.start)}, but the wait after {{}} lasts until"
            yield self._violation("wait", f"{text} {self._at(over)}", after, before)
        waited = after.start - before.end
        [most] = self._max_waits.get(self._number(before), [waited])
        if is_same_job and waited > most:
            text = f"{{}} starts {self._time(waited)} after {{}} ends, and may wait"
            yield self._violation("max_wait", f"{text} {self._time(most)} at most", after, before)

    def _after_waits(self, one: Placement, time: int) -> int:
        """When what leaves this operation at `time` can go on."""
        [lead_time] = self._lead_times.get(self._number(one), [0])
        if lead_time:
            time = self._business.tick_after(0, time, lead_time)
        waits = self._given.waits
        return time + (0 if waits is None else int(waits[self._number(one)]))

    def _late_lots(self, before: Placement, after: Placement) -> Iterator[Violation]:
        shifts, number = self._shifts, self._number(after)
        work = shifts.ticks_between(before.machine, before.start, before.end)
        own = self._shop.durations[number][self._shop.machines[number] == after.machine]
        last_tick = max([0, *(own - 1).tolist()])
        for left, used in self._lots[self._number(before)]:
            leaves = before.start
            if left < work:
                leaves = shifts.tick_after(before.machine, before.start, work - left - 1) + 1
            needed = shifts.tick_after(after.machine, after.start, min(used, last_tick))
            if needed < (arrives := self._after_waits(before, leaves)):
                text = f"{{}} needs a lot at {self._at(needed)}, which comes from {{}} only at"
                yield self._violation("transfer", f"{text} {self._at(arrives)}", after, before)
