"""A cell with a long empty start or end is tested as the shorter record that it is."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from msx import _core
from msx.methods.common.cells import Arrays, Floats, Positions
from msx.methods.common.output import COVERAGE
from msx.methods.common.status import Status
from msx.methods.multiscale.multiscale import Multiscale


@dataclass(frozen=True, eq=False)
class Span:
    """Cells whose values span the same number of steps, and meet the windows' centres alike."""

    test: Multiscale[Any]
    cells: Positions
    starts: Positions

    @property
    def steps(self) -> tuple[Positions, Positions]:
        """Indexes these cells' spans in a (cell, time) array."""
        return self.cells[:, None], self.starts[:, None] + np.arange(self.test.n_time)


def answer_spans(
    test: Multiscale[Any], values: Floats, inputs: Arrays, found: Arrays
) -> Iterator[tuple[Span, Arrays]]:
    """Answer for the cells that `found` passed over, on their own spans, and set their status."""
    cells = np.flatnonzero(found["status"] == _core.SHORTER_RECORD)
    found["status"][cells] = Status.TOO_FEW_VALUES
    present = np.isfinite(values[:, cells])
    starts = present.argmax(axis=0)
    lengths = test.n_time - starts - present[::-1].argmax(axis=0)
    leads = np.take(test.grid.centres, np.searchsorted(test.grid.centres, starts)) - starts
    for length, lead in sorted(set(zip(lengths.tolist(), leads.tolist(), strict=True))):
        try:
            shorter = test.shortened(length, lead)
            tables = shorter.table()
        except ValueError:  # the options need a longer record, so the status stays
            continue
        alike = (lengths == length) & (leads == lead)
        span = Span(shorter, cells[alike], starts[alike])
        own = {name: each[..., span.cells] for name, each in inputs.items()}
        part = shorter.answer(values.T[span.steps].T, tables, **own)
        for name in COVERAGE:
            found[name][span.cells] = part.pop(name)
        yield span, part
