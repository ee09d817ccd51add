"""The names of all twins, for filling the cache ahead."""

ALL_TWINS = (
    "builders.constrained.build_constrained",
    "builders.full_active.full_active",
    "builders.giffler_thompson.giffler_thompson",
    "builders.insertion.insertion",
    "builders.semi_active.semi_active",
    "execution.sorting.sort_rows",
    "ffi.runtime.serve",
    "ffi.runtime.work",
    "graph.timeline.timeline",
    "local_search.annealing.search.anneal",
    "local_search.tabu.search.tabu_walk",
    "neighborhoods.giffler_thompson.giffler_thompson_moves",
    "neighborhoods.insertion.insertion_moves",
    "neighborhoods.semi_active.semi_active_moves",
    "operators.crossover.interleave",
    "operators.crossover.keep_and_fill",
    "operators.machine_choices.greedy_selection",
    "operators.machine_choices.rebalance_workloads",
    "operators.mutation.swap_genes",
    "pareto.ranking.pareto_rank",
)
