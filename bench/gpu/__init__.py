"""What compilers for a GPU make of the kernels. Nothing here needs one, or times anything."""
