"""How many of a store's cases have each outcome."""

from typing import Any

import numpy as np

from analysis.store.files import zarr_store
from analysis.store.integrity import UNREADABLE, Checked, check_values, damaged
from analysis.store.location import Place, locate
from models.errors import InputError
from models.flight.outcome import Outcome


def count_outcomes(store: Place, *, verify: bool = False) -> dict[str, Any]:
    """Or, of an optimisation, its solutions. To verify is to read every input and result."""
    try:
        checked = Checked.of(zarr_store(locate(store)))
        arrays = {path: checked.array(path) for path in checked.expected.arrays}
        for _, error in checked.bad_chunks() if verify else ():
            raise error
        if "solution" in arrays:
            return {"solutions": arrays["solution"].shape[0]}
        outcome = np.asarray(arrays["outcome"][...]).astype(int).ravel()
        counts = np.bincount(outcome, minlength=len(Outcome))
        if verify:
            check_values(arrays)
    except InputError:
        raise
    except UNREADABLE as error:
        raise damaged(store, error) from error
    return {
        "cases": int(counts.sum()),
        "finished": int(counts.sum() - counts[Outcome.PENDING]),
        "outcomes": {outcome.name.lower(): int(counts[outcome]) for outcome in Outcome},
    }
