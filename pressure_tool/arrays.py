"""Names for the kinds of numpy array in use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

TINY = float(np.finfo(float).tiny)  # in place of a zero that is divided by
