"""The step function of a plant with parts: the plain plant's step, with the parts' functions around it.

Places in the vectors are fixed when it is compiled. So a plant with any part has the actions, flows and
conditions of all parts, and those of a part that it lacks stay 0.
"""

from components.caes.planning import heat, hydrogen, limits, steps
from components.caes.planning.reserve import step as reserve
from components.caes.planning.steps import AIR, IMPOSSIBLE, KELVIN, POWER, SLACK_MW, P
from cosim.base.arrays import Floats
from cosim.base.jit import step_function

ACTIONS = (*steps.ACTIONS, *hydrogen.ACTIONS, *reserve.ACTIONS)
FLOWS = (*steps.FLOWS, *reserve.FLOWS)
CONDITIONS = (*reserve.CONDITIONS, *limits.CONDITIONS)
MEMORY = reserve.MEMORY
"""The places in the state between the stores' levels and the air's temperature."""
PARAMETER_COUNT = reserve.R.END
KIND_COUNT = 192
"""The shaft's three kinds, times two for each `Switch` that a part can have."""


@step_function
def combined_step(
    p: Floats, state: Floats, action: Floats, given: Floats, hours: float, flows: Floats
) -> int:
    held, first_k = reserve.hold(p, state, action, given, flows), state[KELVIN]
    first_air = state[AIR]
    if not (reserve.allows(held, action) and limits.share_out(action, given, held)):
        return IMPOSSIBLE
    if action[POWER] > SLACK_MW:
        action[POWER] = min(
            action[POWER],
            reserve.most_output_mw(p, held, hours),
            heat.most_output_mw(p, state, hours),
            hydrogen.most_output_mw(p, state, action, hours, held.up_mw, p[reserve.R.BACKING_H]),
        )
        if action[POWER] <= SLACK_MW:
            return IMPOSSIBLE
    elif action[POWER] < -SLACK_MW:
        action[POWER] = max(action[POWER], -heat.most_input_mw(p, state, hours))
        if action[POWER] >= -SLACK_MW:
            return IMPOSSIBLE
    if p[P.PHYSICAL]:
        shaft = steps.physical_step(p, state, action, given, hours, flows)
    else:
        shaft = steps.linear_step(p, state, action, given, hours, flows)
    if shaft == IMPOSSIBLE:
        return IMPOSSIBLE
    electrolysis = hydrogen.burn_and_make(p, state, action, (first_k + state[KELVIN]) / 2, hours, flows)
    if electrolysis == IMPOSSIBLE:
        return IMPOSSIBLE
    offers = reserve.book(p, state, action, given, hours, held, flows)
    heat.follow_air(p, state, first_air, hours)
    return shaft + electrolysis + offers
