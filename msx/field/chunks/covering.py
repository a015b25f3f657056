"""Hand a task the chunks that hold its steps as they are, with no copy that joins them."""

import numpy as np


def covering(edges: np.ndarray, steps: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The chunks that hold these steps, and where each step lies in those, taken end to end.

    `edges` are those of all the chunks. A negative step stays so. There is one chunk at least.
    """
    owners = np.searchsorted(edges, np.maximum(steps, 0), "right") - 1
    needed = np.unique(owners[steps >= 0]) if (steps >= 0).any() else owners.ravel()[:1]
    starts = np.cumsum([0, *(edges[needed + 1] - edges[needed])])
    places = steps - edges[owners] + starts[np.searchsorted(needed, owners)]
    return needed.tolist(), np.where(steps < 0, -1, places)
