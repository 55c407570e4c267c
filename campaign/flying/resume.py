"""Take up a store again, and mend it."""

from analysis.store.integrity import UNREADABLE
from campaign.store.cases import CaseStore
from campaign.store.disk import Claim, StorePath
from campaign.store.layout import Layout
from campaign.store.mend import Sampler, mend
from cluster.progress import say
from models.errors import InputError

_MOST_ARRAYS_NAMED = 3


def reopen(
    claimed: Claim, out: StorePath, layout: Layout, sampler: Sampler | None = None
) -> CaseStore:
    """Cases whose results are lost become pending. Lost inputs come from `sampler`."""
    try:
        if mended := mend(claimed.open(), layout, sampler):
            more = ", ..." if len(mended) > _MOST_ARRAYS_NAMED else ""
            named = ", ".join(mended[:_MOST_ARRAYS_NAMED]) + more
            say(f"{out} was damaged ({named}). What it lost is made again.")
        return CaseStore(claimed.open(), layout)
    except UNREADABLE as error:
        if isinstance(error, OSError | InputError):
            raise
        raise InputError(
            f"{out} is damaged, or another version wrote it ({error}). Run into a new store."
        ) from error
