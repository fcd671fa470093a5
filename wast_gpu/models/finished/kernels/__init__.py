"""The sweep of `batched` as four Triton kernels, with a block per chain and the traits across its threads.

A set of nodes is a row of 32-bit words, so a tile of (trait, word) holds one set for each trait. The threads
of a block share memory, and `tl.debug_barrier` parts one's writing from another's reading. Only `chains`,
`guard` and `layout` can be imported without Triton.
"""
