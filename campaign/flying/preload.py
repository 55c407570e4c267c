"""What a local worker must load before it flies. Their launcher loads it once, for all of them."""

import campaign.flying.worker  # noqa: F401
from campaign.identity import code_identity
from models.flight.kernel import compile_kernel, fly_all


def load_kernel() -> None:
    code_identity()
    if fly_all.is_compiled():  # If not, the client is about to compile it.
        compile_kernel()
