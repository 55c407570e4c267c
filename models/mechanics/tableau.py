"""The coefficients of DOP853, which are SciPy's.

Numba reads them as it compiles. Code that comes from the cache never asks, and so is spared the
half second that `scipy.integrate` takes to import.
"""

from typing import Any

import numpy as np


def __getattr__(name: str) -> Any:
    if name not in ("STAGES", "A", "B", "C", "E3", "E5"):
        raise AttributeError(name)
    from scipy.integrate import DOP853

    return DOP853.n_stages if name == "STAGES" else np.ascontiguousarray(getattr(DOP853, name))
