"""The report that sets valuations side by side."""

from collections.abc import Mapping

from cosim.report import charts, compare
from cosim.report import value_words as words
from cosim.report.page import Front, Section, number, page, table
from cosim.report.parts import Summary, Tile
from cosim.results.value import ValueResult

Valuations = Mapping[str, ValueResult]


def render(valuations: Valuations) -> str:
    answers = [[name, words.sentence(each.summary)] for name, each in valuations.items()]
    text = "Plants of different sizes compare by the IRR, and not by the profit or the NPV."
    sections = [
        Section("Answers", "", [table([], answers, words=True)]),
        Section("Figures", text, [table(*figure_table(valuations))]),
        *_by_year(valuations),
        compare.settings_section(valuations),
        *compare.cash_sections(valuations),
    ]
    subtitle = f"Differences are from {next(iter(valuations))}."
    tiles = [_tile(name, each.summary) for name, each in valuations.items()]
    return page(Front(compare.title(valuations), subtitle, compare.cautions(valuations), tiles), sections)


def figure_table(valuations: Valuations) -> words.HeaderAndRows:
    """Header and rows: the figures of each, and how its profit over the period differs from the first's."""
    rows = compare.side_by_side(_figures(each.summary) for each in valuations.values())
    runs = {name: each.runs["result"] for name, each in valuations.items() if "result" in each.runs}
    if len(runs) == len(valuations) and compare.alike(runs, "start_utc", "end_utc"):
        rows += compare.difference_rows(runs)
    return ["", *valuations], rows


def _figures(summary: Summary) -> list[Tile]:
    """One valuation's column. The terms of the NPV have rows of their own, so that all NPVs stand in one."""
    if not (finance := summary.get("finance")):
        return words.tiles(summary)
    terms = [
        ("Investment", words.rounded(finance["investment"], summary["currency"])),
        ("Discount rate and life", f"{100 * finance['discount_rate']:g} %, {finance['life_years']} years"),
    ]
    appraisal = words.finance_rows(finance, summary["currency"])
    return [*words.tiles(summary), *terms, *map(_without_terms, appraisal)]


def _without_terms(row: Tile) -> Tile:
    """Tax goes from the label to the figure, so that plants with and without it share a row."""
    label, text = row
    name, taxed, _ = label.partition(" at ")[0].removeprefix("Project ").partition(" after tax")
    return name, text + taxed


def _tile(name: str, summary: Summary) -> Tile:
    if finance := summary.get("finance"):
        return f"NPV of {name}", words.rounded(finance["npv"], summary["currency"])
    return f"Profit of {name}, a year", words.rounded(summary["profit_per_year"], summary["currency"])


def _by_year(valuations: Valuations) -> list[Section]:
    if not compare.alike(valuations, "start_utc", "end_utc", "currency"):
        return []
    first = next(iter(valuations.values())).summary
    labels = list(map(words.year_label, first["years"]))
    by_label = {
        name: {words.year_label(year): year["profit"] for year in each.summary["years"]}
        for name, each in valuations.items()
    }
    if any(list(each) != labels for each in by_label.values()):
        return []
    profits = {name: list(each.values()) for name, each in by_label.items()}
    rows = [[label, *(number(each[label], digits=0) for each in by_label.values())] for label in labels]
    parts = [charts.bars(labels, profits, "", first["currency"])] * (len(labels) > 1)
    header = [f"Profit ({first['currency']})", *valuations]
    return [Section("Profit by year", "Before investment and fixed costs.", [*parts, table(header, rows)])]
