"""Where and when the transfer starts."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from campaign.settings.covariance import Covariance
from campaign.settings.epochs import format_epoch
from campaign.settings.fields import Count, InputFile, Section, Vector
from campaign.settings.needs import Needs
from campaign.settings.quantity import Epoch, EpochQuantity

PAPER_EPOCH = datetime(2025, 5, 25, 14, 6, 8, tzinfo=UTC)
EPOCH = EpochQuantity("departure epoch", "UTC", why="The ephemeris does not cover it.")


class State(Section):
    """A Moon-centred state."""

    epoch: Annotated[datetime, PlainValidator(EPOCH.checked_value), PlainSerializer(format_epoch)]
    frame: Literal["J2000", "EME2000", "ICRF", "MCI"] = "J2000"
    position_km: Vector
    velocity_km_s: Vector


PAPER_STATE = State.model_construct(
    epoch=PAPER_EPOCH,
    position_km=(-1901.6503078929582, 40126.9634351534, -41974.8164426955),
    velocity_km_s=(0.03734925155606532, 0.07451957230455489, -0.19504696023127596),
)


def _is_spk(orbit: Path | str) -> bool:
    if not isinstance(orbit, Path):
        return False
    from models.trajectories.files import is_spk  # Late: it loads every reader.

    return not orbit.exists() or is_spk(orbit)


_SPK = Needs("an SPK kernel in departure.orbit", lambda s: _is_spk(s["departure.orbit"]))


class Departure(Section):
    orbit: Annotated[
        Path | str, InputFile(keywords=("gateway", "state"), needed_in_flight=False)
    ] = "gateway"
    epoch: Annotated[Epoch, EPOCH] = PAPER_EPOCH
    state: State | None = None
    naif_id: Annotated[Count, Field(gt=-(2**31), lt=2**31), _SPK] = -60000
    covariance: Covariance | None = None

    @model_validator(mode="before")
    @classmethod
    def _complete_state(cls, raw: Any) -> Any:
        if not isinstance(raw, Mapping):
            return raw
        if raw.get("state") is not None:
            return {"orbit": "state", **raw}
        if str(raw.get("orbit")).strip().lower() == "state":
            return {**raw, "state": PAPER_STATE}
        return raw

    @model_validator(mode="after")
    def _use_state(self) -> Self:
        if self.state is None:
            return self
        if self.orbit != "state":
            raise ValueError(
                f'a state is given, but the orbit is "{self.orbit}". '
                'Set departure.orbit = "state", or remove departure.state.'
            )
        if "epoch" not in self.model_fields_set:
            return self.model_copy(update={"epoch": self.state.epoch})
        return self
