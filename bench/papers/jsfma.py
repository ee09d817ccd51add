"""Table 3 of JSFMA's paper, which does not say how many runs it made."""

import jaxsched as js
from bench.papers import makespans
from bench.papers.journal import Journal


def report(journal: Journal) -> None:
    rows = makespans.published(journal, "jsfma")
    makespans.print_table(journal, "`jsfma`", rows, lambda _: js.JSFMA(), runs=10)
