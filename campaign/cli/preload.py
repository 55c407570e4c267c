"""Importing this does a local worker's imports, once for all of them."""

import gc
from contextlib import suppress
from importlib import import_module

gc.disable()
# Whatever goes wrong here goes wrong in the client too, which says so properly.
with suppress(Exception):
    for module in ("distributed", "campaign.identity", "campaign.flying.task", "models.flight.fly"):
        import_module(module)
gc.freeze()
gc.enable()
