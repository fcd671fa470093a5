"""A proposal that changes the contacts of a few donors: `begin`, some edits, and `decide`.

Most moves edit **fluxes**. The flux of a contact is y_uv = x_uv Π over u's other recipients of (1 + B x), the
weight of all the loans that pass along it. The table fixes a contact's flux far better than its x. So a flux
can go to another donor as it is, and the donor's other contacts then carry as much as before.

With P = Π (1 + B x) over a donor's n recipients, x = y / (P - B y), and |∂x / ∂y| = P^(2 - n) / (1 + B Σ x).
"""

import math
from typing import Any

import numpy as np

from wast_gpu.compiled.bundle import call
from wast_gpu.compiled.jit import inner
from wast_gpu.compiled.random import accept
from wast_gpu.models.contact.compiled.passes import keep

DECISION = 100  # the use of a proposal's key that decides it


@inner
def list_contacts(moves: Any) -> None:
    weight, count = moves.work.weight, 0
    for donor in range(len(weight)):
        for recipient in range(len(weight)):
            if weight[donor, recipient] > 0:
                moves.donor[count] = donor
                moves.recipient[count] = recipient
                count += 1
    moves.count = count


@inner
def begin(moves: Any) -> None:
    moves.work.touched_count = 0
    moves.log_ratio = 0.0
    moves.new_count = moves.count
    moves.regrouped = False


@inner
def _log_prior(moves: Any, donor: int) -> float:
    """Of a donor's fluxes."""
    work, total, product, weights, count = moves.work, 0.0, 1.0, 0.0, 0
    for recipient in range(len(work.weight)):
        weight = work.weight[donor, recipient]
        if weight > 0:
            total += moves.log_odds[donor, recipient] - weight / moves.loan_mean - math.log(moves.loan_mean)
            product *= 1 + work.repeat * weight
            weights += weight
            count += 1
    return total + moves.jacobian * ((2 - count) * math.log(product) - math.log1p(work.repeat * weights))


@inner
def remember(moves: Any, donor: int) -> bool:
    """Saves a donor's weights for a rejection. It is False if they are saved already."""
    work = moves.work
    for place in range(work.touched_count):
        if work.touched[place] == donor:
            return False
    work.touched[work.touched_count] = donor
    work.touched_count += 1
    for recipient in range(len(work.weight)):
        moves.old_weight[donor, recipient] = work.weight[donor, recipient]
    return True


@inner
def open_donor(moves: Any, donor: int) -> None:
    """Makes a donor's row of `flux` ready to edit."""
    work, product = moves.work, 1.0
    if remember(moves, donor):
        moves.log_ratio -= _log_prior(moves, donor)
        for recipient in range(len(work.weight)):
            product *= 1 + work.repeat * work.weight[donor, recipient]
        for recipient in range(len(work.weight)):
            weight = work.weight[donor, recipient]
            moves.flux[donor, recipient] = weight * product / (1 + work.repeat * weight)


@inner
def _product(flux: Any, donor: int, repeat: float) -> float:
    """P solves log P + Σ log(1 - B y / P) = 0. That is concave, so Newton's steps rise to it from below."""
    product = 1.0
    for recipient in range(len(flux)):
        product = max(product, 1 + repeat * flux[donor, recipient])
    for _ in range(100):
        whole, slope = product, 1.0
        for recipient in range(len(flux)):
            if flux[donor, recipient] > 0:
                rest = 1 - repeat * flux[donor, recipient] / product
                whole *= rest
                slope += (1 - rest) / rest
        step = -math.log(whole) / slope
        product *= 1 + step
        if step < 1e-14:
            break
    return product


@inner
def close_donors(moves: Any) -> None:
    """Turns the edited fluxes into weights."""
    work = moves.work
    for place in range(work.touched_count):
        donor = work.touched[place]
        product = _product(moves.flux, donor, work.repeat)
        for recipient in range(len(work.weight)):
            flux = moves.flux[donor, recipient]
            work.weight[donor, recipient] = flux / (product - work.repeat * flux)
            if flux != 0 and not work.weight[donor, recipient] > 0:
                moves.log_ratio = -np.inf
        moves.log_ratio += _log_prior(moves, donor)


@inner
def decide(moves: Any, move: int, key: int) -> bool:
    """Accepts or undoes the proposal, whose `log_ratio` has all but the likelihood."""
    work = moves.work
    for place in range(work.touched_count):
        donor = work.touched[place]
        for recipient in range(len(work.weight)):
            change = int(work.weight[donor, recipient] > 0) - int(moves.old_weight[donor, recipient] > 0)
            moves.new_count += change
            moves.regrouped = moves.regrouped or change != 0
    moves.move_counts[move, 0] += 1
    if moves.log_ratio > -np.inf and moves.new_count <= len(moves.donor):
        call(moves.relend, work, 0)
        if accept(moves.log_ratio + moves.heat * (work.new_score - work.score), key, DECISION):
            keep(work)
            if moves.regrouped:
                list_contacts(moves)
            moves.move_counts[move, 1] += 1
            return True
    for place in range(work.touched_count):
        for recipient in range(len(work.weight)):
            work.weight[work.touched[place], recipient] = moves.old_weight[work.touched[place], recipient]
    return False
