"""The shift of all the classes at once.

The resistances are nearly a geometric series. So a table that needs only two classes has two answers that fit
alike: the mobile class is empty, or the local one is and all rates are SHIFT times as high. Where an end
class is empty, this move goes straight from one to the other. The prior of α and the small mismatch decide
it.
"""

import torch
from torch import Tensor

from wast_gpu.models.atlas.batched.batch import Batch
from wast_gpu.models.atlas.batched.random import uniform
from wast_gpu.models.atlas.plan import SHIFT
from wast_gpu.models.atlas.problem import CLASSES, LEVEL


def shift_classes(batch: Batch, key: Tensor) -> None:
    layout = batch.layout
    step = torch.where(uniform(key, 0) < 0.5, -1, 1)
    factor = SHIFT ** -step.double()
    grade = batch.grade + step[:, None, None]
    possible = ((grade >= 0) & (grade < CLASSES)).flatten(1).all(1)
    level, length = batch.level + factor.log(), batch.length * factor[:, None]

    opened = batch.by_class(batch.opened[:, :-1])
    shut = batch.by_class(batch.reach[:, layout.ends].any(1)) - opened
    new_class = (layout.classes + step[:, None]) % CLASSES
    old = batch.strength_at(batch.length)
    new = batch.strength_at(length).gather(2, new_class[:, None].expand_as(old))
    log_ratio = (opened * (new / old).log() + shut * ((1 - new) / (1 - old)).log()).sum((1, 2))
    log_ratio += ((batch.level - LEVEL[0]) ** 2 - (level - LEVEL[0]) ** 2) / (2 * LEVEL[1] ** 2)

    accepted = possible & (uniform(key, 1).log() < log_ratio)
    batch.level[:] = torch.where(accepted, level, batch.level)
    batch.length[:] = torch.where(accepted[:, None], length, batch.length)
    batch.shares[:] = torch.where(
        accepted[:, None], batch.shares.scatter(1, new_class, batch.shares), batch.shares
    )
    batch.grade[:] = torch.where(accepted[:, None, None], grade, batch.grade)
