"""A client together with the campaign's rules for using it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from campaign.identity import code_identity
from campaign.settings import Settings
from campaign.workers import worker_timeout_s
from cluster.mapping import map_ordered
from cluster.watch import thread_count

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Workers:
    client: "Client"
    settings: Settings

    @property
    def threads(self) -> int:
        return thread_count(self.client)

    def map(
        self, function: Callable[[Any], Any], items: Iterable[Any], description: str | None = None
    ) -> list[Any]:
        return map_ordered(
            self.client,
            function,
            items,
            description=description,
            identify=code_identity,
            worker_timeout_s=worker_timeout_s(self.settings.cluster),
        )

    def call(self, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]) -> list[Any]:
        return self.map(lambda arguments: function(*arguments), calls)
