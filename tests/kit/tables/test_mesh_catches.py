"""Gillnet catches as a table of experiments, lengths and meshes."""

import numpy as np
import pytest

from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tables.mesh_catches import MeshTable

TABLE = MeshTable(
    experiments=[None],
    lengths=np.arange(60.0, 65),
    meshes=np.array([80.0, 100]),
    counts=np.ones((1, 5, 2)),
    effort=np.ones((1, 2)),
    rows=Rows({}),
)


def test_a_class_stands_at_the_middle_of_the_lengths_that_it_can_hold():
    table, class_of = TABLE.classes([61, 63], 2)
    assert table.lengths.tolist() == [61.5, 63]
    assert table.counts[0].tolist() == [[2, 2], [1, 1]]
    assert np.isnan(class_of).tolist() == [True, False, False, False, True]


def test_lengths_without_fish_give_no_classes():
    with pytest.raises(NotEstimableError):
        TABLE.classes([10, 20], None)
