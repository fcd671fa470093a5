"""The two main steps of the compiled sampler in plain NumPy, with their equations.

`visit` changes the edges of one node, and `mixture` the shares of the classes and of the floor. No fit runs
this code. The tests hold the compiled steps to it, and with the same keys both draw the same lengths and
numbers.

It is the sampler after warm-up, on a table without a recording rule. A rule only adds traits: see
`compiled.unrecorded`.
"""
