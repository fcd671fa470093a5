"""The study's simulated word lists are what its page says."""

import numpy as np
import pytest

from experiments.loans.tables import MEANINGS, TAKEN, case
from wast_gpu.trees.shape import members


@pytest.mark.parametrize("number", [0, 1])
def test_the_contact_copies_two_fifths_of_the_meanings_across_the_root(number):
    plain, borrowing = case(number, False), case(number, True)
    table, donor, recipient = borrowing.table, borrowing.donor, borrowing.recipient
    assert (members(table.tree[:-1])[:, [donor, recipient]].all(1)).sum() == 1

    def differing(table):
        differs = table.cells[:, donor] != table.cells[:, recipient]
        return len(set(np.array(table.descriptions["meaning"])[differs]))

    assert differing(table) == pytest.approx((1 - TAKEN) * differing(plain.table), rel=0.15)
    assert number or (table.cells.sum(0) == MEANINGS).all()
