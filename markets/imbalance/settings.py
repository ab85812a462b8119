"""The part of `[markets.real_time]` that is for settling deviations."""

from typing import Annotated

from pydantic import Field

from cosim.base.dormancy import Needs
from cosim.base.settings import Money, Settings
from cosim.series.source import SeriesSource

NO_REAL_TIME_PRICES = Needs("where deviations are not settled at real-time prices")
NO_IMBALANCE_PRICES = Needs("without {table}.imbalance_prices")
DEVIATES = Needs("by `cosim run`, and by a plan that allows for the plant's ramps")


class ImbalanceSettings(Settings):
    imbalance_prices: SeriesSource | None = Field(default=None, examples=["imbalance.csv"])
    """A file with one price per MWh for surplus and shortfall alike, such as the German reBAP."""
    spread: Annotated[Money, NO_REAL_TIME_PRICES, NO_IMBALANCE_PRICES, DEVIATES] = 20
    """Without that file, a shortfall costs the day-ahead price plus this, and a surplus earns it less this."""

    @property
    def expected_loss(self) -> float:
        """Per MWh, on deviations that are as often up as down. A single price takes nothing from those."""
        return 0.0 if self.imbalance_prices else self.spread
