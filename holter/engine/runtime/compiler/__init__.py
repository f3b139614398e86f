"""Compiles kernels with Numba and LLVM. Only the child process of `first_start` imports this.

`kernels` gives the marked functions to Numba, with the passes `precision` and `indexing`, and the
machine code of `primitives`. `shortcuts` has Numba write LLVM IR and nothing else,
with the plain `calls` of C.
`linking` then makes the code of each entry from that IR.
"""
