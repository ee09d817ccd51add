"""The twin of the swap mutation."""

from jaxsched_kernels.cpu.execution.randomness import bits
from jaxsched_kernels.cpu.ffi.buffers import array, inputs, next_row, outputs, row_of, workspace
from jaxsched_kernels.cpu.ffi.compiler import rarely
from jaxsched_kernels.cpu.ffi.pointers import Pointer, copy
from jaxsched_kernels.cpu.operators.bindings import Chance, Genes, Originals
from jaxsched_kernels.model.draws import CHANCE_BITS


def swap_genes(call: Pointer) -> None:
    originals = inputs(call, Originals)
    threshold = array(call, inputs(call, Chance).threshold).data[0]
    genes = array(call, originals.sequence).width
    draws: Pointer = workspace(call, Genes).values
    while next_row(call):
        stream = row_of(call, originals.stream)
        child = row_of(call, outputs(call, Genes).values)
        first = stream[0]
        second = stream[1]
        copy(child, row_of(call, originals.sequence), genes)
        for gene in range(genes):
            draws[gene] = bits(first, second, gene) >> 32 - CHANCE_BITS
        for gene in range(genes):
            if rarely(draws[gene] < threshold):
                other = bits(first, second, genes + gene) % genes
                child[gene], child[other] = child[other], child[gene]
