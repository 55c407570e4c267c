"""Importing this does what a local worker must before it flies, once for all of them."""

import gc
from contextlib import suppress

gc.disable()
# Whatever goes wrong here goes wrong in the client too, which says so properly.
with suppress(Exception):
    import distributed  # noqa: F401

    import campaign.flying.worker  # noqa: F401
    from campaign.identity import code_identity
    from models.flight.kernel import compile_kernel, fly_all

    code_identity()
    if fly_all.is_compiled():
        compile_kernel()
gc.freeze()
gc.enable()
