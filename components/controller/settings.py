"""The part of `[controller]` that every world shares."""

from collections.abc import Collection
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator

from cosim.base import plugins
from cosim.base.dormancy import BY_A_RUN, Answers, Dormant
from cosim.base.settings import Positive, Share
from cosim.planning.solver import CALLS_A_SOLVER, SEEKS_A_GAP, SolverLimits
from cosim.planning.uncertainty import ScenarioOptimizer

OptimizerName = Annotated[str, AfterValidator(lambda name: plugins.check("optimizers", name))]
"""An installed one."""
AnyOptimizer = Annotated[str, PlainValidator(lambda value: plugins.chosen("optimizers", value))]


def _of_options(name: str) -> str:
    """The name of a table of options: an installed optimizer's, or that of a class, which has a capital."""
    return name if name[:1].isupper() or ":" in name else plugins.check("optimizers", name)


def options_table(name: str, tables: Collection[str]) -> str:
    """Which of these tables holds an optimizer's options, if any does."""
    return name if name in tables else name.rpartition(":")[2]


class ControllerSettings(SolverLimits):
    optimizer: AnyOptimizer = "dp"
    """`cosim list` shows the choices. Your own is `module:Class`."""
    horizon_h: Annotated[Positive, BY_A_RUN] = 168
    """How far each plan looks ahead."""
    end_fill: Share | None = Field(default=None, examples=[0.5])
    """The share of the capacity that each plan must leave in store. Default: what is left gets a value."""
    fallback: AnyOptimizer | None = Field(default=None, examples=["dp"])
    """The optimizer to use when the first finds no plan; the summary counts how often. Default: stop."""
    options: dict[Annotated[str, AfterValidator(_of_options)], dict[str, Any]] = Field(default_factory=dict)
    """A table for each optimizer that has options of its own. That of `module:Class` is called `Class`."""
    believes: dict[str, Any] = Field(default_factory=dict)
    """Keys of `[plant]` with other values for the plans alone, as in `cavern.volume_m3`. `false` unsets one."""

    @property
    def optimizers(self) -> set[str]:
        """Those that may come to plan."""
        named = {self.optimizer, self.fallback or self.optimizer}
        tables = (self.options.get(options_table(name, self.options), {}) for name in named)
        return named | {str(first) for table in tables if (first := table.get("start_from"))}

    @property
    def reads_scenarios(self) -> bool:
        kinds = (plugins.find("optimizers", name) for name in (self.optimizer, self.fallback) if name)
        return any(issubclass(kind, ScenarioOptimizer) for kind in kinds)

    def conditions(self) -> Answers:
        chosen = self.optimizers
        return {CALLS_A_SOLVER: chosen - {"dp", "rule", "ga"}, SEEKS_A_GAP: chosen - {"dp", "rule"}}

    def unchosen_options(self) -> Dormant:
        """The tables of options whose optimizers do not plan."""
        unchosen = self.options.keys() - {options_table(each, self.options) for each in self.optimizers}
        return {f"controller.options.{name}": f"with controller.optimizer={name}" for name in unchosen}
