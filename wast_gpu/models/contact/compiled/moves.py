"""The moves on the contacts, with the tree's numbers held fixed. Each leaves the posterior as it is."""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from wast_gpu.compiled.bundle import Bundle, address_of
from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.lanes import WIDTH, load, store
from wast_gpu.compiled.random import accept, fold, normal, stride, uniform
from wast_gpu.models.contact.compiled.passes import relend, score
from wast_gpu.models.contact.compiled.proposal import (
    DECISION,
    begin,
    close_donors,
    decide,
    list_contacts,
    open_donor,
    remember,
)
from wast_gpu.models.contact.memory import CASES, WIDEST, no_groups
from wast_gpu.models.contact.problem import REPEAT_PRIOR, Problem

STRONG = 30  # traits
LEAST_EFFORT = 0.15
LARGEST_NEW = 1.25  # the flux that a fork or a join adds, over that of the contact which it starts from


class Move(IntEnum):
    WALK = 0
    FLIP = 1
    SHIFT = 2
    SPLIT = 3
    HAND_OVER = 4
    REPEAT = 5
    SCAN = 6
    NUMBERS = 7
    THINNING = 8
    FORK = 9
    RECALL = 10
    JOIN = 11


def new_moves(problem: Problem, work: Bundle) -> Bundle:
    """`tuning.Guide` explains the tables that guide the proposals."""
    square = np.zeros(problem.allowed.shape)
    return Bundle(
        work=work,
        relend=address_of(relend, work),
        heat=1.0,
        loan_mean=problem.loan_mean,
        log_odds=square,
        walk_step=1.1 / math.sqrt(problem.effective_traits),  # in √y
        strong_flux=STRONG / problem.traits,
        closeness=square,
        promise=square,
        prospect=square,
        toward=square,
        reach=square,
        doubt=square.ravel(),
        rivalry=square.ravel(),
        groups=Bundle(**no_groups(problem)._asdict()),
        slopes=np.zeros(work.lent.shape),
        # The contacts that are present.
        count=0,
        donor=np.zeros(problem.slots, np.int64),
        recipient=np.zeros(problem.slots, np.int64),
        # A proposal.
        flux=square,
        old_weight=square,
        noise=np.zeros(WIDEST),
        log_ratio=0.0,
        new_count=0,
        regrouped=False,
        # Factors on two parts of the log ratio. A test breaks a move by changing one.
        jacobian=1.0,
        hastings=1.0,
        move_counts=np.zeros((len(Move), 2), np.int64),
    )


@inner
def _settle(moves: Any, move: int, log_hastings: float, key: int) -> bool:
    moves.log_ratio += moves.hastings * log_hastings
    close_donors(moves)
    return decide(moves, move, key)


@inner
def _worth_trying(moves: Any, flux: float, chance: float) -> bool:
    """Strong contacts are slow to move, so they get most tries. The move must keep this sum of fluxes."""
    return chance < LEAST_EFFORT + flux / moves.strong_flux


@inner
def _pick(running: Any, chance: float) -> int:
    """From a running sum of weights."""
    low, high, target = 0, len(running) - 1, chance * running[-1]
    while low < high:
        middle = (low + high) // 2
        if running[middle] > target:
            high = middle
        else:
            low = middle + 1
    return low


@inner
def _weight(running: Any, index: int) -> float:
    return running[index] - (running[index - 1] if index else 0.0)


@inner
def _pick_near(moves: Any, vertex: int, weights: Any, row: int, chance: float) -> int:
    """A vertex, in proportion to its closeness to `vertex` times its entry in a row of `weights`."""
    total = 0.0
    for other in range(len(weights)):
        total += moves.closeness[vertex, other] * weights[row, other]
    total *= chance
    for other in range(len(weights)):
        total -= moves.closeness[vertex, other] * weights[row, other]
        if total < 0:
            return other
    return vertex


@inner
def _walk(moves: Any, contact: int, key: int) -> None:
    """A step in √y, on which the table's information is about constant."""
    donor, recipient = moves.donor[contact], moves.recipient[contact]
    open_donor(moves, donor)
    old = math.sqrt(moves.flux[donor, recipient])
    new = abs(old + moves.walk_step * stride(key, 0))
    moves.flux[donor, recipient] = new**2
    _settle(moves, Move.WALK.value, math.log(new / old), key)


@inner
def _flip(moves: Any, key: int) -> None:
    """The birth or death of a pair that is in doubt. A new flux comes from the prior on x."""
    donor, recipient = divmod(_pick(moves.doubt, uniform(key, 0)), len(moves.flux))
    open_donor(moves, donor)
    born = moves.flux[donor, recipient] == 0
    flux = -moves.loan_mean * math.log(uniform(key, 1)) if born else moves.flux[donor, recipient]
    moves.flux[donor, recipient] = flux if born else 0.0
    log_density = -flux / moves.loan_mean - math.log(moves.loan_mean)
    _settle(moves, Move.FLIP.value, -log_density if born else log_density, key)


@inner
def _with_rival(moves: Any, move: int, key: int) -> None:
    """Takes a contact, and a promising pair whose ends are close to its own, either way round.

    SHIFT moves the flux there, or a part of it if both are contacts. SPLIT shares it out, or merges the two.
    """
    contact = int(uniform(key, 0) * moves.count)
    donor, recipient = moves.donor[contact], moves.recipient[contact]
    reach = moves.reach[donor, recipient] + moves.reach[recipient, donor]
    one, other = donor, recipient
    if uniform(key, 1) * reach < moves.reach[recipient, donor]:
        one, other = recipient, donor
    giver = _pick_near(moves, one, moves.toward, other, uniform(key, 2))
    taker = _pick_near(moves, other, moves.promise, giver, uniform(key, 3))
    if (giver == donor and taker == recipient) or moves.promise[giver, taker] == 0:
        return
    open_donor(moves, donor)
    open_donor(moves, giver)
    own, rival = moves.flux[donor, recipient], moves.flux[giver, taker]
    total = own + rival
    if not _worth_trying(moves, total, uniform(key, 5)):
        return
    if move == Move.SHIFT.value and rival == 0:
        new_rival = total
        forth = moves.promise[giver, taker] / reach
        back = moves.promise[donor, recipient] / (moves.reach[giver, taker] + moves.reach[taker, giver])
        log_hastings = math.log(back / forth)
    elif move == Move.SHIFT.value:
        new_rival = rival + 2 * moves.walk_step * math.sqrt(total) * stride(key, 4)
        log_hastings = 0.0
        if not 0 < new_rival < total:
            return
    elif rival == 0:
        new_rival = total * uniform(key, 4)
        log_hastings = math.log(total * moves.count / (moves.count + 1))
    else:
        new_rival = 0.0
        log_hastings = -math.log(total * (moves.count - 1) / moves.count)
    moves.flux[donor, recipient] = total - new_rival
    moves.flux[giver, taker] = new_rival
    _settle(moves, move, log_hastings, key)


@inner
def _fork(moves: Any, key: int) -> None:
    """Between u → v, and v → u together with v → an ancestor of u.

    A word that u gave to v is often in u's relatives too. With a high B, v can mimic that by giving it to u
    and to their ancestor at once. So a plain reversal fails, and neither half of the fork can stand alone.
    """
    contact, parent = int(uniform(key, 0) * moves.count), moves.work.parent
    forking = uniform(key, 1) < 0.5
    near, far = moves.donor[contact], moves.recipient[contact]
    if not forking:
        near, far = far, near
    ancestors, ancestor = 0, parent[near]
    while moves.promise[far, ancestor] > 0:
        ancestors += 1
        ancestor = parent[ancestor]
    if ancestors == 0:
        return
    ancestor = parent[near]
    for _ in range(int(uniform(key, 2) * ancestors)):
        ancestor = parent[ancestor]
    open_donor(moves, near)
    open_donor(moves, far)
    flux = moves.flux
    kept = flux[near, far] + flux[far, near]
    if forking:
        possible = flux[far, near] == 0 and flux[far, ancestor] == 0
        log_hastings = math.log(LARGEST_NEW * kept * moves.count / (moves.count + 1))
    else:
        possible = flux[near, far] == 0 and 0 < flux[far, ancestor] < LARGEST_NEW * kept
        log_hastings = -math.log(LARGEST_NEW * kept * (moves.count - 1) / moves.count)
    if possible and _worth_trying(moves, kept, uniform(key, 3)):
        flux[near, far], flux[far, near] = flux[far, near], flux[near, far]
        flux[far, ancestor] = LARGEST_NEW * kept * uniform(key, 4) if forking else 0.0
        _settle(moves, Move.FORK.value, log_hastings, key)


@inner
def _join(moves: Any, key: int) -> None:
    """A donor gains or loses a recipient near one end of a contact, with up to about that contact's flux.

    The recipients of one donor take many of the same traits, so a strong contact seldom has faint companions.
    """
    contact, flux = int(uniform(key, 0) * moves.count), moves.flux
    donor, recipient = moves.donor[contact], moves.recipient[contact]
    end = donor if uniform(key, 1) < 0.5 else recipient
    other = _pick_near(moves, end, moves.prospect, donor, uniform(key, 2))
    if other == recipient or moves.prospect[donor, other] == 0:
        return
    open_donor(moves, donor)
    largest, born = LARGEST_NEW * flux[donor, recipient], flux[donor, other] == 0
    if flux[donor, other] < largest and _worth_trying(moves, flux[donor, recipient], uniform(key, 3)):
        flux[donor, other] = largest * uniform(key, 4) if born else 0.0
        count = moves.count + 1 if born else moves.count - 1
        log_hastings = math.log(moves.count / count) + (math.log(largest) if born else -math.log(largest))
        _settle(moves, Move.JOIN.value, log_hastings, key)


@inner
def _hand_over(moves: Any, key: int) -> None:
    """Two lineages exchange all of their recipients, or a random half. A contact between them turns round."""
    flux, moved = moves.flux, 0.0
    one, other = divmod(_pick(moves.rivalry, uniform(key, 0)), len(flux))
    share = 1.0 if uniform(key, 1) < 0.6 else 0.5
    open_donor(moves, one)
    open_donor(moves, other)
    for own in range(len(flux)):
        theirs = one if own == other else own
        possible = moves.promise[one, own] > 0 and moves.promise[other, theirs] > 0
        if possible and flux[one, own] != flux[other, theirs] and uniform(fold(key, 2), own) < share:
            flux[one, own], flux[other, theirs] = flux[other, theirs], flux[one, own]
            moved += flux[one, own] + flux[other, theirs]
    if moved > 0 and _worth_trying(moves, moved, uniform(key, 3)):
        _settle(moves, Move.HAND_OVER.value, 0.0, key)


@inner
def _toggle_case(moves: Any, group: int, case: int, key: int) -> float:
    """Draws a case's fluxes, or clears them if they are there. It returns the log of their density."""
    groups, log_density = moves.groups, 0.0
    factor = groups.factor[group * CASES + case]
    for place in range(WIDEST):
        moves.noise[place] = 0.0
        if groups.code[group, case] >> place & 1:
            donor, recipient = divmod(groups.pair[group, place], len(moves.flux))
            open_donor(moves, donor)
            centre, spread = groups.mean[group, case, place], factor[place, place]
            for earlier in range(place):
                centre += factor[place, earlier] * moves.noise[earlier]
            flux = moves.flux[donor, recipient]
            root = math.sqrt(flux) if flux else centre + spread * normal(key, place)
            if root <= 0:
                return np.nan
            moves.flux[donor, recipient] = 0.0 if flux else root**2
            moves.noise[place] = (root - centre) / spread
            log_density -= moves.noise[place] ** 2 / 2 + math.log(root * spread * math.sqrt(8 * math.pi))
    return log_density


@inner
def _recall(moves: Any, key: int) -> None:
    """From one case of a group to another, as `memory` explains."""
    groups, code, old = moves.groups, 0, 0
    group = _pick(groups.effort, uniform(key, 0))
    for place in range(WIDEST):
        donor, recipient = divmod(groups.pair[group, place], len(moves.flux))
        code |= (moves.work.weight[donor, recipient] > 0) << place
    while old < CASES and groups.code[group, old] != code:
        old += 1
    new = _pick(groups.weight[group], uniform(key, 1))
    if old == CASES or not (code ^ groups.code[group, new]) & 1:
        return
    log_hastings = math.log(_weight(groups.weight[group], old) / _weight(groups.weight[group], new))
    log_hastings += _toggle_case(moves, group, old, key)
    log_hastings -= _toggle_case(moves, group, new, fold(key, 2))
    if not math.isnan(log_hastings):
        _settle(moves, Move.RECALL.value, log_hastings, key)


@inner
def _repeat(moves: Any, key: int) -> None:
    """A step in log B that keeps every flux."""
    work = moves.work
    for contact in range(moves.count):
        open_donor(moves, moves.donor[contact])
    old = work.repeat
    work.repeat *= math.exp(2 * 0.05 ** uniform(key, 0) * normal(key, 1))
    before, after = math.log(old) - REPEAT_PRIOR[0], math.log(work.repeat) - REPEAT_PRIOR[0]
    moves.log_ratio += (before**2 - after**2) / (2 * REPEAT_PRIOR[1] ** 2)
    if not _settle(moves, Move.REPEAT.value, 0.0, key):
        work.repeat = old


@inner
def _hopeless(moves: Any, recipient: int, change: float, key: int) -> bool:
    """Whether the slopes show that `decide` would reject a change in one x."""
    work = moves.work
    for start in range(0, len(work.intensity), WIDTH):
        moved = load(work.intensity, start) + change * load(moves.slopes, (recipient, start))
        store(work.new_intensity, start, moved)
    score(work)
    return not accept(moves.log_ratio + moves.heat * (work.new_score - work.score), key, DECISION)


@inner
def _scan(moves: Any, donor: int, sloped: bool, scan_key: int) -> None:
    """The birth or death of each of a donor's pairs in turn, in x. This is how new contacts are found.

    sloped: `moves.slopes` has the donor's ∂λ / ∂x. They save a pruning for each pair, until one has changed.
    """
    work = moves.work
    for recipient in range(len(work.weight)):
        log_odds, old = moves.log_odds[donor, recipient], work.weight[donor, recipient]
        if log_odds > -np.inf:
            key = fold(scan_key, recipient)
            new = 0.0 if old > 0 else -moves.loan_mean * math.log(uniform(key, 0))
            begin(moves)
            moves.log_ratio = moves.hastings * (-log_odds if old > 0 else log_odds)
            if sloped and _hopeless(moves, recipient, new - old, key):
                moves.move_counts[Move.SCAN.value, 0] += 1
                continue
            remember(moves, donor)
            work.weight[donor, recipient] = new
            sloped = not decide(moves, Move.SCAN.value, key) and sloped


@entry
def make(moves: Any, move: int, tries: int, stage_key: int) -> None:
    """So many tries of a move. Those of WALK are rounds of all the contacts."""
    list_contacts(moves)
    for attempt in range(tries * moves.count if move == Move.WALK.value else tries):
        key = fold(stage_key, attempt)
        begin(moves)
        if move == Move.WALK.value:
            _walk(moves, attempt % moves.count, key)
        elif move == Move.FLIP.value:
            _flip(moves, key)
        elif move == Move.HAND_OVER.value:
            _hand_over(moves, key)
        elif move == Move.RECALL.value:
            _recall(moves, key)
        elif move == Move.REPEAT.value:
            _repeat(moves, key)
        elif move == Move.JOIN.value and moves.count:
            _join(moves, key)
        elif move == Move.FORK.value and moves.count:
            _fork(moves, key)
        elif moves.count:
            _with_rival(moves, move, key)


@entry
def scan(moves: Any, donor: int, sloped: bool, key: int) -> None:
    list_contacts(moves)
    _scan(moves, donor, sloped, key)
