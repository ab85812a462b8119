"""A plant's cash year by year, from its years of operation and the terms of `[finance]`.

The workbook has the same columns as formulas (`cosim/report/workbook/cash_flow.py`), and tests hold the two together.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.scenario.finance import Finance


class Operation(NamedTuple):
    """One year of operation, in real terms."""

    profit: float
    running_cost: float
    """What was paid for power, fuel and starts. The profit is after these."""
    generated_mwh: float


Life = Mapping[int, Operation]
"""Some years of a plant's life, counted from 1. Those between them are interpolated, and the last is held."""
Columns = dict[str, Floats]


def cash_flow(finance: Finance, life: Life, discharge_mw: float) -> Columns:
    """An entry for the project's start, and one for the end of each year. Money is nominal, and positive if received.

    `project` is the sum of `investment`, `earnings`, `decommissioning` and `tax`. `equity` adds `borrowed`,
    `debt_service` and `tax_saved`.
    """
    year = np.arange(finance.construction_years + finance.life_years + 1)
    age = year - finance.construction_years
    price_level = (1 + finance.inflation) ** (year - 1.0)
    instalments = max(finance.construction_years, 1)
    # An instalment falls at the start of the next year, and is paid in that year's money.
    spent = (year < instalments) * (1 + finance.inflation) ** year / instalments
    written_off = np.where(
        age == finance.life_years, 1, ((age - 0.5) / finance.depreciation_years).clip(0, 1)
    )
    flows = {"year": year.astype(float), "price_level": price_level}
    flows |= _earnings(finance, life, discharge_mw, age, price_level)
    flows |= {
        "spent_share": spent,
        "depreciated_share": np.diff(written_off, prepend=0),
        "investment": -finance.total_investment * spent,
        "decommissioning": -finance.decommissioning_cost * price_level * (age == finance.life_years),
    }
    flows["depreciation"] = flows["investment"].sum() * flows["depreciated_share"]
    before_tax = flows["earnings"] + flows["decommissioning"]
    flows["tax"] = -finance.tax_rate * (before_tax + flows["depreciation"])
    flows["project"] = flows["investment"] + before_tax + flows["tax"]
    flows |= _loan(finance, age, flows)
    flows["equity"] = flows["project"] + flows["borrowed"] + flows["debt_service"] + flows["tax_saved"]
    flows["discount_factor"] = (1 + finance.nominal_discount_rate) ** -flows["year"]
    return flows


def operation_at(life: Life, ages: Ints) -> Floats:
    """The operation in these years of life, interpolated and before fade, as [field of `Operation`, age]."""
    known = sorted(life)
    return np.array([np.interp(ages, known, each) for each in np.array([life[age] for age in known]).T])


def _earnings(finance: Finance, life: Life, discharge_mw: float, age: Ints, price_level: Floats) -> Columns:
    """What the years of operation bring, before tax and debt."""
    runs = age >= 1
    left = runs * (1 - finance.fade_per_year * (age - 1)).clip(min=0)
    profit, running_cost, generated_mwh = operation_at(life, age) * left
    floor = -np.inf if finance.floor_per_year is None else finance.floor_per_year
    real = {
        "market_profit": profit,
        "floor_and_cap": runs * (profit.clip(floor, finance.cap_per_year) - profit),
        "capacity_payment": runs * finance.capacity_payment_per_kw_year * 1000.0 * discharge_mw,
        "upkeep": -(
            runs * (finance.fixed_cost_per_year or 0) + finance.variable_cost_per_mwh * generated_mwh
        ),
    }
    real |= {"earnings": sum(real.values()), "running_cost": -running_cost}
    nominal = {name: amounts * price_level for name, amounts in real.items()}
    return {"share_left": left, "generated_mwh": generated_mwh, **nominal}


def _loan(finance: Finance, age: Ints, flows: Columns) -> Columns:
    """The columns of the debt, an annuity. Interest during construction is added to it, and depreciated."""
    share, rate, years = (debt.share, debt.rate, debt.years) if (debt := finance.debt) else (0.0, 0.0, 1)
    borrowed = -share * flows["investment"]
    at_start = borrowed @ (1 + rate) ** -age.clip(max=0)

    def annuity(payments: Any) -> Any:
        """What so many yearly payments of 1 are worth."""
        return -np.expm1(-payments * np.log1p(rate)) / rate if rate else payments

    service = at_start / annuity(years) * ((age >= 1) & (age <= years))
    while_building = (borrowed * (1 + rate) ** -age.clip(max=0)).cumsum() * (1 + rate) ** age.clip(max=0)
    owed = np.where(age <= 0, while_building, service * annuity((years - age).clip(min=0)))
    interest = rate * np.append(0, owed[:-1])
    deducted = interest * (age >= 1) + (at_start - borrowed.sum()) * flows["depreciated_share"]
    return {
        "borrowed": borrowed,
        "interest": -interest,
        "debt_service": -service,
        "debt": owed,
        "tax_saved": finance.tax_rate * deducted,
        "debt_cover": flows["earnings"] / np.where(service > 0, service, np.nan),
    }


class Appraised(NamedTuple):
    """What a valuation's appraisal was made from."""

    finance: Finance
    life: Life
    discharge_mw: float
    first_year: int | None
    """The calendar year in which the plant begins to earn, if its years are in order."""

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> "Appraised":
        stored = summary["finance"]
        finance = Finance.model_validate({key: stored[key] for key in Finance.model_fields if key in stored})
        if "operation" not in stored:
            return cls(finance, {1: _of_released(summary, finance)}, 0.0, None)
        life = {
            each["year_of_life"]: Operation(*(each[name] for name in Operation._fields))
            for each in stored["operation"]
        }
        return cls(finance, life, stored["discharge_mw"], stored["first_year"])

    def cash_flow(self) -> Columns:
        return cash_flow(self.finance, self.life, self.discharge_mw)

    def origin(self, age: int) -> str:
        """Where the market profit of a year of the plant's life comes from."""
        if age < 1:
            return "construction" if age > -self.finance.construction_years else "start"
        if self.first_year is None:
            return "mean year"
        return "simulated" if age in self.life else "held" if age > max(self.life) else "interpolated"


def _of_released(summary: Mapping[str, Any], finance: Finance) -> Operation:
    """The mean year of a summary that does not list it. Its running cost follows from the LCOS."""
    mwh = summary["generated_mwh"] / summary["period_years"]
    flows = cash_flow(finance, {1: Operation(0, 0, mwh)}, 0)
    discount = flows["discount_factor"]
    each_year = (summary["finance"]["lcos"] or 0) * mwh + flows["project"] @ discount / discount[1:].sum()
    return Operation(summary["profit_per_year"], float(each_year) if summary["finance"]["lcos"] else 0.0, mwh)
