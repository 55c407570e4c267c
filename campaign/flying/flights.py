"""Flights that no one batch gave."""

from typing import Any

import numpy as np

from campaign.flying.batch import Group
from campaign.store.layout import components
from models.flight.batch import Flights
from models.flight.outcome import Outcome
from models.flight.variables import Variable, history_variables, result_variables


def errors(group: Group) -> Flights:
    """As if every case of the group had broken down."""

    def unknown(variables: dict[str, Variable], *shape: int) -> dict[str, Any]:
        return {
            name: np.full((*shape, *components(group.design, variable).values()), np.nan)
            for name, variable in variables.items()
        }

    return Flights(
        np.full(len(group), Outcome.ERROR, np.int8),
        unknown(result_variables(group.design), len(group)),
        unknown(history_variables(group.design), group.histories, len(group.history_times_s)),
    )
