"""The appraisal as formulas: its terms, its years of operation, its cash flow and its figures.

They follow `cosim/results/cash_flow.py`, which gives the values that are stored beside them.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from cosim.report.workbook.cells import (
    DECIMAL,
    MONEY,
    PLAIN,
    SHARE,
    Content,
    Formula,
    InputCell,
    SheetWriter,
    WorkbookWriter,
)
from cosim.results.cash_flow import Appraised, Operation, operation_at

SPARE_YEARS = 20
"""The tables go on for so long after the plant's life, so that a reader can lengthen it."""
NONE = "none"


class Entry(NamedTuple):
    label: str
    text: str
    """A formula. For a term, its note."""
    format: str = MONEY


TERMS = {
    "investment": Entry("Investment", "Real. Paid in equal parts at the start of each year of construction"),
    "fixed_cost_per_year": Entry("Fixed cost a year", "Real"),
    "variable_cost_per_mwh": Entry(
        "Variable cost for each MWh", "Real. A change here does not change the trading", DECIMAL
    ),
    "decommissioning_cost": Entry("Decommissioning cost", "Real. Negative for a salvage value"),
    "discount_rate": Entry("Discount rate", "Real: inflation comes on top", SHARE),
    "inflation": Entry("Inflation", "Real amounts are in the money of the project's first year", SHARE),
    "construction_years": Entry("Years of construction", "", PLAIN),
    "life_years": Entry("Years of operation", "", PLAIN),
    "fade_per_year": Entry("Fade a year", "Of the first year's market profit and energy", SHARE),
    "tax_rate": Entry("Tax rate", "A loss is credited at once", SHARE),
    "depreciation_years": Entry(
        "Years of depreciation", "In a straight line, with half a year at each end", PLAIN
    ),
    "debt_share": Entry("Share borrowed", "Interest during construction is added to the loan", SHARE),
    "debt_rate": Entry("Rate of interest", "Nominal", SHARE),
    "debt_years": Entry("Years of repayment", "Equal payments, from the first year of operation", PLAIN),
    "capacity_payment_per_kw_year": Entry("Capacity payment for each kW and year", "Real", DECIMAL),
    "discharge_mw": Entry(
        "Power that is paid for (MW)", "A change here does not change the trading", DECIMAL
    ),
    "floor_per_year": Entry("Floor under a year's market profit", "Real. Empty for none"),
    "cap_per_year": Entry("Cap on a year's market profit", "Real. Empty for none"),
}
"""By the names that formulas call them."""

# In these formulas [name] is a cell of the same row, [name-] the one above it, and all_name the whole column.
_RUNS = "AND([age]>=1,[age]<=life_years)"
_FLOORED = "IF(ISNUMBER(floor_per_year),MAX([market_profit],floor_per_year*[price_level]),[market_profit])"
_AMOUNT, _FACTOR = '#,##0;-#,##0;"-"', '0.000;-0.000;"-"'
COLUMNS = {
    "year": Entry("End of year", "", PLAIN),
    "age": Entry("Year of life", "[year]-construction_years", '0;"-";"-"'),
    "market_profit": Entry("Market profit", "INDEX(yearly_profit,MAX([age],1))*[share_left]*[price_level]"),
    "floor_and_cap": Entry(
        "Floor and cap",
        f"IF({_RUNS},IF(ISNUMBER(cap_per_year),MIN({_FLOORED},cap_per_year*[price_level]),{_FLOORED})"
        "-[market_profit],0)",
    ),
    "capacity_payment": Entry(
        "Capacity payment", f"IF({_RUNS},capacity_payment_per_kw_year*1000*discharge_mw*[price_level],0)"
    ),
    "upkeep": Entry(
        "Upkeep", f"IF({_RUNS},-(fixed_cost_per_year+variable_cost_per_mwh*[generated_mwh])*[price_level],0)"
    ),
    "earnings": Entry("Earnings", "SUM([market_profit]:[upkeep])"),
    "investment": Entry("Investment", "-investment*[spent_share]"),
    "decommissioning": Entry("Decommissioning", "IF([age]=life_years,-decommissioning_cost*[price_level],0)"),
    "tax": Entry("Tax without debt", "-tax_rate*([earnings]+[decommissioning]+[depreciation])"),
    "project": Entry("Cash to the project", "SUM([earnings]:[tax])"),
    "borrowed": Entry("Borrowed", "-debt_share*[investment]"),
    "debt_service": Entry(
        "Debt service", "IF(AND([age]>=1,[age]<=debt_years),PMT(debt_rate,debt_years,first_debt),0)"
    ),
    "tax_saved": Entry(
        "Tax saved by debt",
        "tax_rate*(IF([age]>=1,-[interest],0)+(first_debt-SUM(all_borrowed))*[depreciated_share])",
    ),
    "equity": Entry("Cash to the equity", "SUM([project]:[tax_saved])"),
    "debt_cover": Entry("Debt cover", 'IF([debt_service]<0,-[earnings]/[debt_service],"")', DECIMAL),
    "interest": Entry("Interest", "-debt_rate*N([debt-])"),
    "debt": Entry("Debt left", "IF([age]<debt_years,N([debt-])+[borrowed]-[interest]+[debt_service],0)"),
    "depreciation": Entry("Depreciation", "SUM(all_investment)*[depreciated_share]"),
    "running_cost": Entry(
        "Power, fuel and starts", "-INDEX(yearly_running_cost,MAX([age],1))*[share_left]*[price_level]"
    ),
    "generated_mwh": Entry("Generated (MWh)", "INDEX(yearly_generated_mwh,MAX([age],1))*[share_left]"),
    "share_left": Entry("Left after fade", f"IF({_RUNS},MAX(1-fade_per_year*([age]-1),0),0)", _FACTOR),
    "spent_share": Entry(
        "Share invested",
        "IF([year]<MAX(construction_years,1),(1+inflation)^[year]/MAX(construction_years,1),0)",
        _FACTOR,
    ),
    "depreciated_share": Entry(
        "Share depreciated",
        f"IF({_RUNS},IF([age]=life_years,1,MIN(([age]-0.5)/depreciation_years,1))"
        "-MEDIAN(0,([age]-1.5)/depreciation_years,1),0)",
        _FACTOR,
    ),
    "price_level": Entry("Price level", "(1+inflation)^([year]-1)", _FACTOR),
    "discount_factor": Entry("Discount factor", "(1+nominal_discount_rate)^(-[year])", _FACTOR),
}


def _irr(column: str, guess: float | None) -> str:
    """The formula of an IRR. Flows that lose in all and yet have a rate of 0 or more have a second, and so no IRR."""
    rate = f"IRR({column},{0.1 if guess is None else guess:.6f})"
    doubtful = f"OR(investment<=0,{rate}<=-1,AND({rate}>0,SUM({column})<0))"
    return f'IFERROR(IF({doubtful},"{NONE}",{rate}),"{NONE}")'


def figures(finance: Mapping[str, Any], storage_only: bool) -> dict[str, Entry]:
    """The formulas of the appraisal's figures, by their keys in `finance`. Its IRRs are their first guesses."""
    npv = "SUMPRODUCT(all_project,all_discount_factor)"
    costs = "-SUMPRODUCT(all_investment+all_running_cost+all_upkeep+all_decommissioning,all_discount_factor)"
    energy = "SUMPRODUCT(all_generated_mwh,all_price_level,all_discount_factor)"
    cost_of_one = (
        "SUMPRODUCT(all_spent_share-tax_rate*SUM(all_spent_share)*all_depreciated_share,all_discount_factor)"
    )
    found = {
        "npv": Entry("Project NPV, after tax", npv),
        "irr": Entry("Project IRR, nominal", _irr("all_project", finance["irr"]), SHARE),
        "equity_npv": Entry("Equity NPV, after tax", "SUMPRODUCT(all_equity,all_discount_factor)"),
        "equity_irr": Entry("Equity IRR, nominal", _irr("all_equity", finance["equity_irr"]), SHARE),
        "least_debt_cover": Entry(
            "Least debt cover", f'IF(COUNT(all_debt_cover)>0,MIN(all_debt_cover),"{NONE}")', DECIMAL
        ),
        "lcos": Entry(
            "LCOS for each MWh, real and before tax", f'IF({energy}>0,{costs}/{energy},"{NONE}")', DECIMAL
        ),
        "break_even_investment": Entry("Break-even investment", f"investment+{npv}/{cost_of_one}"),
    }
    return {
        key: line._replace(text=f'IF(terms_fit="yes",{line.text},"check the years")')
        for key, line in found.items()
        if storage_only or key != "lcos"
    }


def add_terms(book: WorkbookWriter, sheet: SheetWriter, appraised: Appraised) -> None:
    """The numbers that a reader may change, and the few that follow from them."""
    finance = appraised.finance
    debt = finance.debt.model_dump() if finance.debt else {"share": 0, "rate": 0, "years": finance.life_years}
    values = finance.model_dump() | {f"debt_{key}": value for key, value in debt.items()}
    values["discharge_mw"] = appraised.discharge_mw
    sheet.header(["Term", "Value", "Note"], words=(0, 2))
    for name, line in TERMS.items():
        sheet.row([line.label, InputCell(values[name]), line.text], line.format)
        book.name(name, sheet, "B")
        if line.format in (PLAIN, SHARE):
            sheet.cells.add_data_validation(_limits(name, f"B{sheet.last_row}"))
    last, owed = _last_year(appraised), appraised.cash_flow()["debt"][finance.construction_years]
    grown = "(1+debt_rate)^((all_age<0)*(-all_age))"
    fit = f"AND(construction_years+life_years<={last},OR(debt_share=0,debt_years<=life_years))"
    derived = {
        "nominal_discount_rate": (
            Entry("Discount rate, nominal", "(1+discount_rate)*(1+inflation)-1", SHARE),
            finance.nominal_discount_rate,
        ),
        "first_debt": (Entry("Debt when operation begins", f"SUMPRODUCT(all_borrowed,{grown})"), owed),
        "terms_fit": (
            Entry(f"The loan ends within the life, and that by year {last}", f'IF({fit},"yes","no")'),
            "yes",
        ),
    }
    for name, (line, value) in derived.items():
        sheet.row([line.label, Formula(line.text, value), "Follows from the above"], line.format)
        book.name(name, sheet, "B")


def _limits(name: str, cell: str) -> DataValidation:
    """What a spreadsheet accepts for a share or a number of years."""
    rule = DataValidation("decimal", "0", "0.9999", sqref=cell, showErrorMessage=True)
    rule.error = "Give a share from 0 % to below 100 %."
    if name.endswith("_years"):
        least = int(name != "construction_years")
        rule.type, rule.formula1, rule.formula2 = "whole", str(least), "200"
        rule.error = f"Give a whole number of years, from {least} to 200."
    return rule


def add_cash_flow(book: WorkbookWriter, appraised: Appraised, currency: str) -> None:
    sheet = book.sheet(
        "Cash flow", [8, 8, *(max(15, len(each.label.split()[0]) + 3) for each in list(COLUMNS.values())[2:])]
    )
    sheet.text(f"Cash flow by year ({currency}, nominal)", 14)
    sheet.text(
        "Year 0 is the project's start. Money received is positive. The columns after the debt cover are workings."
    )
    sheet.header([line.label for line in COLUMNS.values()], words=())
    top, finance, flows = sheet.last_row + 1, appraised.finance, appraised.cash_flow()
    years = np.arange(_last_year(appraised) + 1.0)
    values = {name: np.pad(column, (0, len(years) - len(column))) for name, column in flows.items()}
    values["debt_cover"][len(flows["year"]) :] = np.nan
    values["age"], values["price_level"] = (
        years - finance.construction_years,
        (1 + finance.inflation) ** (years - 1),
    )
    values["discount_factor"] = (1 + finance.nominal_discount_rate) ** -years
    letters = {name: get_column_letter(place) for place, name in enumerate(COLUMNS, 1)}

    def cell(match: re.Match[str]) -> str:
        return f"{letters[match[1]]}{sheet.last_row + (not match[2])}"

    for year in range(len(years)):
        cells = [
            Formula(
                re.sub(r"\[(\w+)(-?)]", cell, line.text),
                "" if np.isnan(values[name][year]) else values[name][year],
            )
            for name, line in list(COLUMNS.items())[1:]
        ]
        sheet.row(
            [year, *cells], [_AMOUNT if line.format == MONEY else line.format for line in COLUMNS.values()]
        )
    for name, letter in letters.items():
        book.name(f"all_{name}", sheet, letter, top)
    sheet.cells.freeze_panes, sheet.cells.print_title_rows = f"C{top}", f"{top - 1}:{top - 1}"
    sheet.cells.print_area = f"A1:{letters['debt_cover']}{sheet.last_row}"


def add_operation(book: WorkbookWriter, appraised: Appraised, currency: str, words: str) -> None:
    """Add the sheet of the years of operation. Simulated years are numbers, and the others formulas."""
    sheet, life = book.sheet("Operation", [10, 10, 16, 18, 18, 18]), appraised.life
    sheet.text(f"The years of operation ({currency}, real, before fade)", 14)
    sheet.text(words)
    labels = ["Year of life", "Year", "Origin", "Market profit", "Power, fuel and starts", "Generated (MWh)"]
    sheet.header(labels, words=(2,))
    above, ages = sheet.last_row, np.arange(1, max(_last_year(appraised), *life) + 1)
    for age, amounts in zip(ages.tolist(), operation_at(life, ages).T.tolist(), strict=True):
        before, after = (
            max(each for each in life if each <= age),
            min((each for each in life if each >= age), default=0),
        )
        cells: list[Content] = []
        for letter, amount in zip("DEF", amounts, strict=True):
            low, high = f"{letter}${above + before}", f"{letter}${above + after}"
            text = f"{low}+({high}-{low})*{age - before}/{after - before}" if after else low
            cells.append(InputCell(amount) if age in life else Formula(text, amount))
        year = appraised.first_year and appraised.first_year + age - 1
        sheet.row([age, year, appraised.origin(age), *cells], [PLAIN] * 3 + [MONEY] * 3)
    for letter, name in zip("DEF", Operation._fields, strict=True):
        book.name(f"yearly_{name}", sheet, letter, above + 1)
    sheet.cells.freeze_panes = f"A{above + 1}"


def _last_year(appraised: Appraised) -> int:
    return appraised.finance.construction_years + appraised.finance.life_years + SPARE_YEARS
