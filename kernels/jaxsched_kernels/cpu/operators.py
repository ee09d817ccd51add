"""The twins of the sequential operators: POX, SPX and the swap mutation."""

from jaxsched_kernels.cpu.compiler import rarely
from jaxsched_kernels.cpu.pointers import Pointer, copy, fill, offset
from jaxsched_kernels.cpu.randomness import bits
from jaxsched_kernels.cpu.runtime import array, next_row, row_of, workspace
from jaxsched_kernels.cpu.workspaces import Genes
from jaxsched_kernels.randomness import CHANCE_BITS


def keep_and_fill(call: Pointer) -> None:
    """Arrays: which jobs are kept, the keeper, the donor; then the child."""
    last_job, genes = array(call, 0).width - 1, array(call, 1).width
    filling: Pointer = workspace(call, Genes).values
    while next_row(call):
        kept, keeper, donor = row_of(call, 0), row_of(call, 1), row_of(call, 2)
        child = row_of(call, 3)
        # Both loops write every time and advance only sometimes: a branch would be a coin flip.
        count = 0
        for gene in range(genes):
            filling[count] = job = donor[gene]
            count += 1 - kept[min(max(job, 0), last_job)]
        fill(offset(filling, count), genes - count, -1)
        count = 0
        for gene in range(genes):
            job = keeper[gene]
            hole = 1 - kept[min(max(job, 0), last_job)]
            child[gene] = job ^ (job ^ filling[count]) & -hole
            count += hole


def interleave(call: Pointer) -> None:
    """The arrays are those of `keep_and_fill`."""
    last_job, genes = array(call, 0).width - 1, array(call, 1).width
    taken: Pointer = workspace(call, Genes).values
    while next_row(call):
        kept, keeper, donor = row_of(call, 0), row_of(call, 1), row_of(call, 2)
        count = 0
        for gene in range(genes):
            taken[count] = job = keeper[gene]
            count += kept[min(max(job, 0), last_job)]
            taken[count] = job = donor[gene]
            count += 1 - kept[min(max(job, 0), last_job)]
        fill(offset(taken, count), genes - count, -1)
        copy(row_of(call, 3), taken, genes)


def swap_genes(call: Pointer) -> None:
    """Arrays: the threshold, the streams, the sequences; then the mutated sequences."""
    threshold, genes = array(call, 0).data[0], array(call, 2).width
    draws: Pointer = workspace(call, Genes).values
    while next_row(call):
        stream, child = row_of(call, 1), row_of(call, 3)
        first, second = stream[0], stream[1]
        copy(child, row_of(call, 2), genes)
        for gene in range(genes):
            draws[gene] = bits(first, second, gene) >> 32 - CHANCE_BITS
        for gene in range(genes):
            if rarely(draws[gene] < threshold):
                other = bits(first, second, genes + gene) % genes
                child[gene], child[other] = child[other], child[gene]
