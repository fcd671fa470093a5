"""A Metropolis–Hastings step on every trait's source and pattern."""

from wast_gpu.compiled.bundle import Bundle, call
from wast_gpu.compiled.jit import entry
from wast_gpu.models.timed.samplers.compiled.values import take, value
from wast_gpu.models.timed.samplers.compiled.walk import accepts, copy_walker, propose, set_all_chances
from wast_gpu.models.timed.samplers.tuning import Move

TRAITS = int(Move.TRAITS)


@entry
def update_traits(chain: Bundle, key: int) -> None:
    latent, new, moved = chain.state.latent, chain.new, 0
    set_all_chances(chain, chain.walk.chances[1], chain.walk.chances[2])
    propose(chain, latent, chain.count, chain.walk.chances[0], key)
    call(chain.kernel, new, chain.count)
    for trait in range(chain.count):
        now, then = value(chain, chain.fit.score[trait], trait), value(chain, new.score[trait], trait)
        if accepts(chain, trait, now, then):
            take(chain, new, trait)
            copy_walker(chain, new, trait, latent, trait)
            moved += 1
    chain.move_counts.moves[TRAITS, 0] += chain.count
    chain.move_counts.moves[TRAITS, 1] += moved
