"""The sampler's moves in plain torch, on any device. They are the definition that the other back ends follow.

A trait's unknowns are its class, its reach, its sources, and the state of each edge that touches its reach.
Every node of the reach is joined to a source by open edges, and the edges that leave the reach are shut. With
q an edge's strength for the class and s = exp(λ / n) - 1, the odds of being a source, they weigh

    w × Π_open q × Π_shut (1 - q) × s^sources / (exp(λ) - 1) × F / K.

No move reads a value back from the device, so the host never waits for it.
"""
