"""The `[markets]` tables of a nodal scenario."""

import math
from datetime import time
from typing import Annotated, Literal

from pydantic import Field, model_validator

from cosim.base.dormancy import BY_A_RUN, MAIN_SWITCH, Answers, Needs
from cosim.base.settings import Money, NonNegative, Positive, PositiveMoney, Settings, Share
from cosim.planning.solver import SolverLimits
from markets.rules.schema import GateTime

HAS_A_PLANT = Needs("with a plant, and plant.size above 0")
LOOKS_AHEAD = Needs("with a look-ahead or a recommitment")


class CommitmentSettings(SolverLimits):
    gate: Annotated[GateTime, BY_A_RUN] = time(12)
    """When the market clears, on the day before delivery."""
    product_min: Literal[15, 30, 60] = 60
    """The length of a product."""
    lookahead_h: Annotated[NonNegative, Field(le=144)] = 0
    """Hours after the day that are scheduled with it, and then dropped."""


class NodalDispatchSettings(Settings):
    store_margin: Annotated[Money, HAS_A_PLANT] = 5
    """A stored MWh below the day-ahead level is worth this much more than its day-ahead value; one above, less."""
    lookahead_intervals: Annotated[int, Field(ge=0, le=96)] = 0
    """Later intervals that a dispatch plans with the present one. With any, it keeps the air behind the sales."""
    error_memory_h: Annotated[Positive, LOOKS_AHEAD] = 8
    """Short-term forecasts add the present error to the day-ahead forecast. It fades to 37 % in this time."""


class RecommitmentSettings(SolverLimits):
    horizon_h: Annotated[NonNegative, Field(le=24), MAIN_SWITCH] = 0
    """How far ahead units are committed again during the day. With 0 they are committed only the day before."""
    every_min: Positive = 60
    """The time between two such commitments. Each waits for the start of a product."""
    wind_margin: Share = 0
    """They count on less wind than is forecast, by a margin that grows with time to this share of a farm's capacity."""


class NodalReserveSettings(Settings):
    regulating_mw: NonNegative = 0
    """The regulating reserve that is needed."""
    generation_share: Share = 0
    """Contingency reserve covers this share of the units' output, plus `wind_share` of the wind's."""
    wind_share: Share = 0
    """See `generation_share`."""
    largest_unit: bool = False
    """Whether contingency reserve must also cover the largest output of any one unit."""
    spinning_share: Share = 0.5
    """The part of the contingency reserve that must be on running units."""
    regulating_min: Positive = 5
    """A unit holds no more regulating reserve than it can ramp in this time."""
    contingency_min: Positive = 10
    """The same for all its reserve. Units that start within this time hold non-spinning reserve."""
    backing_min: NonNegative = 60
    """The store must hold enough to deliver its reserve for this long."""
    shortage_price: PositiveMoney = 250
    """Per MW and hour by which each of the three requirements is missed."""


class NodalMarkets(Settings):
    lost_load_price: PositiveMoney = 3500
    """Per MWh of load that is not served."""
    surplus_price: PositiveMoney = 250
    """Per MWh that running units cannot avoid and nobody takes. The price then is minus this."""
    make_whole: bool = False
    """Whether units and the plant are paid what they lose over a day by following their dispatch."""
    day_ahead: CommitmentSettings = CommitmentSettings()
    """Unit commitment on forecasts, and its pricing run."""
    real_time: Annotated[NodalDispatchSettings, BY_A_RUN] = NodalDispatchSettings()
    """Dispatch on actual wind and load, every `time.step_min` minutes (default 5)."""
    recommitment: Annotated[RecommitmentSettings, BY_A_RUN] = RecommitmentSettings()
    """Further commitments during the day, on short-term forecasts."""
    reserve: NodalReserveSettings = NodalReserveSettings()
    """Reserve, which both markets clear together with energy."""

    def conditions(self) -> Answers:
        return {LOOKS_AHEAD: self.recommitment.horizon_h or self.real_time.lookahead_intervals}

    @model_validator(mode="after")
    def _commitments_overlap(self) -> "NodalMarkets":
        product_min, rules = self.day_ahead.product_min, self.recommitment
        least_h = (math.ceil(rules.every_min / product_min) + 1) * product_min / 60
        if 0 < rules.horizon_h < least_h:
            raise ValueError(
                f"recommitment.horizon_h must reach one product past the next commitment: {least_h:g} or more, or 0"
            )
        return self
