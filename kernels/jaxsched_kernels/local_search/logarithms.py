"""Logarithms in integers, from the bits of a float32, so that every backend gets the same ones."""

import numpy as np

from jaxsched_kernels.model.arrays import Array

# A factor of two in a logarithm.
OCTAVE = 2**23


def logarithm(value: Array) -> Array:
    """Returns nearly `OCTAVE` times the base-2 logarithm of an int32, plus a constant."""
    return value.astype(np.float32).view(np.int32)


def exponential(logarithms: Array) -> Array:
    """Returns the int32 with this `logarithm`, rounded down."""
    return logarithms.view(np.float32).astype(np.int32)


def exponential_noise(random_bits: Array) -> Array:
    """Turns a uint32 draw into an int32 that exceeds k times `OCTAVE` with a chance of 2**-k."""
    return logarithm(np.int32(2**24)) - logarithm(1 + (random_bits >> 8))
