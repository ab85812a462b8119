"""The cost of the next MW at each bus, in a linear model whose duals may leave it open.

At a kink of the cost, as when a unit is exactly at its minimum load, a whole range of duals is right and the solver
returns any of them. The cost of the next MW is the dual with a little more load at that bus alone.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.planning.compiled import Compiled
from cosim.planning.solver import own_threads

LEEWAY_MW = 2e-4
"""A kink this near counts as reached. It is far above the solver's rounding, and far below any meter's."""
NUDGE_MW = 2 * LEEWAY_MW
"""The load that is added or taken away, to get past such a kink."""
NEAR_MW = 100 * NUDGE_MW
"""A limit that is further away than this is out of a nudge's reach."""
ROUNDING_MW = 1e-7
"""By how much the solver itself lets a limit be missed."""
FIRMNESS = 100
"""How much more it counts that a dual has a wanted value than that another is small."""


class MarginalCosts(Compiled):
    """A compiled model that can tell what a change of load costs."""

    def __init__(self, model: Any, shortfalls: Iterable[Any]) -> None:
        """`shortfalls` are the variables whose price is a penalty, such as shed load."""
        super().__init__(model)
        self._shortfalls = np.array([self._column[id(each)] for each in shortfalls])

    def prefer_small_duals(self, leeway: Mapping[int, float]) -> None:
        super().prefer_small_duals(leeway)
        self._place_in_leeway = {row: place for place, row in enumerate(leeway)}

    def of_next_mw(self, balances: Sequence[int]) -> Floats:
        """For each of these rows, what one more MW of load would cost.

        Where that MW would begin a shortfall, it is what the last MW has cost. It is NaN if load can move neither way.
        """
        costs = []
        with own_threads():
            nudges = Nudges(self._solver, self._run, self._shortfalls)
            if nudges.leave_basis_alone(balances):
                return np.array([nudges.duals[row] for row in balances])
            for row in balances:
                margins = (nudges.margin(row, mw) for mw in (NUDGE_MW, -NUDGE_MW))
                costs.append(next((each.dual for each in margins if not each.falls_short), np.nan))
        return np.array(costs)

    def duals_nearest(self, rows: Sequence[int], wanted: Floats) -> Floats:
        """Of all the right duals, those that come nearest to the wanted ones in these rows, and are small in others.

        The rows must have leeway. Paying the wanted dual for each MW of it has just that effect.
        """
        assert self._leeway
        columns, leeway = usual = self._leeway
        places = [self._place_in_leeway[row] for row in rows]
        firm, costs = leeway.copy(), np.zeros(len(columns))
        firm[places], costs[places] = FIRMNESS * leeway[places], wanted
        self._leeway = columns, firm
        self._solver.changeColsCost(len(columns), columns, costs)
        try:
            return self.solve()[1]
        finally:
            self._leeway = usual
            self._solver.changeColsCost(len(columns), columns, 0 * costs)


class Margin(NamedTuple):
    """What comes of nudging the load of one bus."""

    dual: float
    falls_short: bool
    """Whether there is now a shortfall where there was none."""


class Nudges:
    """Solves a model, and then tells what comes of a little more or less load in one row at a time.

    Mostly the solver's last basis still holds, and so do its duals. Checking that is far quicker than solving again.
    """

    def __init__(self, solver: Any, run: Callable[[], Any], shortfalls: Ints) -> None:
        self._solver, self._run = solver, run
        columns, rows = (np.arange(n, dtype=np.int32) for n in (solver.getNumCol(), solver.getNumRow()))
        of_columns, of_rows = solver.getCols(len(columns), columns)[3:5], solver.getRows(len(rows), rows)[2:4]
        # In these arrays the rows come after the columns.
        self._first_row, self._bounds = len(columns), np.hstack([of_columns, of_rows])
        values = self._solve()
        absent = shortfalls[values[shortfalls] <= LEEWAY_MW]
        self._most_short_mw = np.full(len(values), np.inf)
        self._most_short_mw[absent] = values[absent] + 10 * ROUNDING_MW
        self._take_basis(values)

    def leave_basis_alone(self, rows: Sequence[int]) -> bool:
        """Whether load in these rows moves nothing that is near a limit. Uneven loads keep moves from cancelling."""
        loads = np.zeros(len(self._values))
        loads[rows] = np.sqrt(np.arange(len(rows)) + np.pi)
        status, moves = self._solver.getBasisSolve(loads)
        is_near = np.minimum(self._values - self._low, self._high - self._values) < NEAR_MW
        return bool(status == highspy.HighsStatus.kOk and (np.abs(moves[is_near]) < 1e-9).all())

    def margin(self, row: int, more_mw: float) -> Margin:
        values = self._values + more_mw * self._response(row)
        if not ((self._low <= values) & (values <= self._high)).all():
            values = self._solve_with(row, more_mw)
        return Margin(self.duals[row], bool((values > self._basic_most_short_mw).any()))

    def _solve_with(self, row: int, more_mw: float) -> Floats:
        """Solve with more load in a row, and take the new basis. Returns its values with that load."""
        low, high = self._bounds[:, self._first_row + row]
        self._solver.changeRowBounds(row, low + more_mw, high + more_mw)
        try:
            values = self._solve()
            values[self._first_row + row] -= more_mw
            self._take_basis(values)
            nudged = self._values
            self._values: Floats = nudged - more_mw * self._response(row)
        finally:
            self._solver.changeRowBounds(row, low, high)
        return nudged

    def _solve(self) -> Floats:
        solution = self._run()
        self.duals = solution.row_dual
        return np.array(solution.col_value + solution.row_value)

    def _take_basis(self, values: Floats) -> None:
        """Keep the values and bounds of what is in the basis. The solver numbers the rows -1, -2 and so on."""
        numbers = self._solver.getBasicVariables()[1]
        basic = np.where(numbers < 0, self._first_row - 1 - numbers, numbers)
        self._signs = np.where(numbers < 0, -1.0, 1.0)
        self._values, self._basic_most_short_mw = values[basic], self._most_short_mw[basic]
        self._low, self._high = self._bounds[0, basic] - ROUNDING_MW, self._bounds[1, basic] + ROUNDING_MW

    def _response(self, row: int) -> Floats:
        """How what is in the basis moves with each MW of load in a row. NaN if the solver cannot tell."""
        status, column = self._solver.getBasisInverseCol(row)
        return np.asarray(self._signs * (column if status == highspy.HighsStatus.kOk else np.nan))
