"""Names for the array types used throughout."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]  # a numpy array of floats, of any shape
Ints: TypeAlias = NDArray[np.intp]  # a numpy array of integers, such as places in another array
Flags: TypeAlias = NDArray[np.bool_]  # a numpy array of booleans
Sparse: TypeAlias = Any  # a scipy.sparse array
Period: TypeAlias = int | str  # the label of a period: a number, or a text such as a date
