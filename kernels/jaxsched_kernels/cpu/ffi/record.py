"""The record of one call, in 64-bit words: what its workers share."""

API, FUTURE, KERNEL, ROWS, CLAIM, NUM_OPERANDS, NUM_BUFFERS, BUFFERS = range(8)
# The counters come last, on a cache line of their own.
NEXT_ROW, NEXT_WORKER, RUNNING = range(184, 187)
RECORD_WORDS = 192
# A buffer is its address, and the lengths of its first and last axes.
WORDS_PER_BUFFER = 3
# More claims than workers even out a slow core.
CLAIMS_PER_WORKER = 128
