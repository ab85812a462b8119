"""What the machines are asked for: the controller's schedule, plus reserve calls, within the grid's limits."""

from collections.abc import Sequence

from components.caes.control.sequencer import Setpoint, power_at, side_of
from components.machine import Duty
from cosim.simulation.limits import Limits
from markets.reserve.calls import Call


def with_calls(setpoints: list[Setpoint], calls: Sequence[Call], now: int) -> list[Setpoint]:
    """The setpoints from now on, with the power of each call added while it lasts.

    Calls for less of a machine can only stop it, and never start the other one on the shaft.
    """
    if not calls:
        return setpoints

    def asked_mw(moment: int) -> float:
        power_mw, called_mw = power_at(setpoints, moment), 0.0
        load_mw = {side: max(side * power_mw, 0.0) for side in (-1, 1)}
        for call in calls:
            if call["start"] <= moment < call["end"]:
                side = 1 if call["machine"] == "expander" else -1
                more_mw = max(side * call["power_mw"], -load_mw[side])
                load_mw[side] += min(more_mw, 0.0)
                called_mw += side * more_mw
        return power_mw + called_mw

    moments = {now, *(moment for moment, _ in setpoints)}
    moments.update(call[end] for call in calls for end in ("start", "end"))
    ahead = sorted(moment for moment in moments if moment >= now)
    return changes([(moment, asked_mw(moment)) for moment in ahead])


def within(
    limits: Limits, setpoints: list[Setpoint], duties: dict[int, Duty], others: list[Setpoint]
) -> list[Setpoint]:
    """The setpoints, cut to the grid's limits. What `others` draw has priority.

    A machine that a limit would hold below its minimum load stays off.
    """
    most = {1: limits.get("export_limit_mw"), -1: limits.get("import_limit_mw")}

    def allowed(moment: int) -> float:
        power_mw = power_at(setpoints, moment)
        if (most_mw := most.get(side := side_of(power_mw))) is None:
            return power_mw
        most_mw += min(power_at(others, moment), 0.0)
        return side * min(abs(power_mw), duties[side].allowed_mw(most_mw))

    moments = sorted({moment for moment, _ in setpoints + others})
    return changes([(moment, allowed(moment)) for moment in moments])


def without(setpoints: list[Setpoint], sides: Sequence[int]) -> list[Setpoint]:
    """The setpoints, with rest in the place of those on the given sides: -1 draws power, and 1 generates."""
    if not sides:
        return setpoints
    return changes([(moment, 0.0 if side_of(mw) in sides else mw) for moment, mw in setpoints])


def changes(setpoints: Sequence[Setpoint]) -> list[Setpoint]:
    """The setpoints, without those that repeat the power of the one before."""
    return [each for n, each in enumerate(setpoints) if not n or each[1] != setpoints[n - 1][1]]
