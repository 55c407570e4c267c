"""What a local worker must load before it flies. Their launcher loads it once, for all of them."""

import campaign.flying.task  # noqa: F401
from campaign.identity import code_identity
from models.flight.fly import compile_kernel
from models.flight.kernel import fly_all


def load_kernel() -> None:
    code_identity()
    if fly_all.is_compiled():  # If not, the client is about to compile it.
        compile_kernel()
