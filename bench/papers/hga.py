"""Table I of Cai, Wang and Hu."""

import jaxsched as js
from bench.papers import makespans
from bench.papers.journal import Journal


def report(journal: Journal) -> None:
    rows = makespans.published(journal, "hga")
    makespans.print_table(journal, "`hga`", rows, lambda _: js.HGA(), runs=20)
