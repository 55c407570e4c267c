"""Distribution-free bounds on a result, such as "99 % of flights arrive within X days"."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from analysis import intervals
from models.outcome import Outcome

Side = Literal["upper", "lower"]


def bound(
    values: NDArray[np.float64],
    outcome: NDArray[np.int8],
    coverage: float,
    confidence: float,
    side: Side = "upper",
) -> dict[str, Any]:
    """Wilks's bound over the finished cases. One that did not arrive lies beyond any bound."""
    finished = int(np.count_nonzero(outcome != Outcome.PENDING))
    sign = 1 if side == "upper" else -1
    good = sign * values[(outcome == Outcome.ARRIVED) & np.isfinite(values)]
    misses = finished - len(good)
    rank = intervals.upper_rank(finished, coverage, confidence)
    value = None
    if rank is not None and rank <= len(good):
        value = sign * float(np.partition(good, rank - 1)[rank - 1])
    hopeless = misses > 0 and misses >= (1 - coverage) * finished
    return {
        "coverage": coverage,
        "confidence": confidence,
        "side": side,
        "bound": value,
        "cases": finished,
        "misses": misses,
        "cases_needed": None if hopeless else intervals.cases_needed(coverage, confidence, misses),
    }
