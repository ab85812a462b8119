"""The part of `[controller]` that every world shares."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from cosim.base import plugins
from cosim.base.settings import Positive, Share
from cosim.planning.solver import SolverLimits

OptimizerName = Annotated[str, AfterValidator(lambda name: plugins.check("optimizers", name))]


class ControllerSettings(SolverLimits):
    optimizer: OptimizerName = "dp"
    """`cosim list` shows the choices."""
    horizon_h: Positive = 168
    """How far each plan looks ahead."""
    end_fill: Share | None = Field(default=None, examples=[0.5])
    """The share of the capacity that each plan must leave in store. Default: what is left gets a value."""
    fallback: OptimizerName | None = Field(default=None, examples=["dp"])
    """The optimizer to use when the first finds no plan; the summary counts how often. Default: stop."""
    options: dict[OptimizerName, dict[str, Any]] = Field(default_factory=dict)
    """A table for each optimizer that has options of its own."""
