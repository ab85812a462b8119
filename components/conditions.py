"""The conditions on which a plant's settings are read. Its scenario says whether they hold."""

from cosim.base.dormancy import Needs

THERMODYNAMIC = Needs("with plant.model=thermodynamic")
PHYSICS_COUNTS = Needs(THERMODYNAMIC.text)
"""That, or an ideal store whose figures follow the physical plant's."""
START_COUNTS = Needs(THERMODYNAMIC.text)
"""That, or reserve, for which a machine must start in time."""
PLANS_PHYSICS = Needs("with plant.model=thermodynamic and controller.plan_on=plant")
PLANS_LINEAR = Needs("with plant.model=linear or controller.plan_on=linear")
BURNS_GAS = Needs(
    "for a plant that burns gas: see plant.heat_store, plant.expander.hydrogen and plant.linear.fuel_per_mw"
)
