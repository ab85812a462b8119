"""The tiles and section that report the `stochastic` optimizer's comparison on its own scenarios."""

from cosim.report.page import Section, number, table
from cosim.report.parts import Summary, Tile
from cosim.results.run import RunData

PLANS = {
    "perfect_information": "With perfect information",
    "stochastic": "Stochastic",
    "plan_on_mean": "Planned on the mean",
}
DIFFERENCES = {
    "value_of_perfect_information": "Value of perfect information",
    "value_of_stochastic_solution": "Value of the stochastic solution",
}


def headline(summary: Summary) -> list[Tile]:
    figures, unit = summary.get("in_sample"), f"{summary['currency']} a window"
    return [(label, number(figures[key], unit)) for key, label in DIFFERENCES.items()] if figures else []


def sections(result: RunData) -> list[Section]:
    if not (figures := result.summary.get("in_sample")):
        return []
    text = (
        f"The mean objective of {figures['windows']} planning windows on their own scenarios, the worth of what "
        "is left in store included. It is not settled cash. A difference smaller than the solver's gap means nothing."
    )
    rows = [(label, number(figures[key])) for key, label in (PLANS | DIFFERENCES).items()]
    return [Section("What uncertainty costs", text, [table(["", result.summary["currency"]], rows)])]
