"""Arrays that begin on a cache line, so that no vector of lanes straddles two."""

import numpy as np

from railcrew.solver.core.arrays import Singles
from railcrew.solver.kernels.compiling import inner
from railcrew.solver.kernels.lanes import LANES


@inner
def lines(count: int) -> Singles:
    """So many vectors of zeros."""
    memory = np.zeros(LANES * (count + 1), np.float32)
    return memory[(-np.int64(memory.ctypes.data) // 4) % LANES :][: LANES * count]
