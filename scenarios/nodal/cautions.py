"""What a reader of a nodal result should know beside its figures."""

from cosim.base.cautions import Caution
from cosim.results.outcome import Outcome
from cosim.simulation.ledger import by_account
from markets.nodal.settings import NodalMarkets
from markets.nodal.system import System

NOTABLE_SHARE = 0.1


def of_rules(system: System, markets: NodalMarkets) -> list[Caution]:
    """For a run: the ways in which its operator does less than a real one."""
    horizon_h = markets.recommitment.horizon_h
    off = {
        "markets.real_time.lookahead_intervals": not markets.real_time.lookahead_intervals,
        "markets.recommitment.horizon_h": not horizon_h,
    }
    found = []
    if keys := " and ".join(key for key, is_off in off.items() if is_off):
        text = (
            "The operator does less to prepare for the next hours than a real one, so shortage prices are too frequent "
            f"and the real-time figures too extreme. Set {keys}, as rts24 does."
        )
        found.append(Caution("short_sighted_operator", text))
    committed = [unit for g, unit in enumerate(system.units) if not system.stays_on(g)]
    if horizon_h and committed and all(unit.start_min >= 60 * horizon_h for unit in committed):
        text = (
            f"No unit can start within markets.recommitment.horizon_h ({horizon_h:g} h), so commitments during the day "
            "only keep units running. Give the units a start_min in their table."
        )
        found.append(Caution("no_start_times", text))
    return found


def of_run(outcome: Outcome, sold_mwh: float, currency: str) -> list[Caution]:
    """`sold_mwh` is what the plant sold day-ahead."""
    figures, accounts, found = outcome.figures, by_account(outcome.cash), []
    notable = NOTABLE_SHARE * abs(sum(accounts.values(), 0.0))
    if abs(figures["scarcity_profit"]) > notable:
        hours = figures["scarcity_h"]
        text = (
            f"{figures['scarcity_profit']:,.0f} {currency} of the profit came in {hours:.1f} h of shortage. "
            "That rests on a few events, and on markets.reserve.shortage_price and markets.lost_load_price."
        )
        found.append(Caution("scarcity", text))
    if accounts.get("make_whole", 0.0) > notable:
        text = (
            f"{accounts['make_whole']:,.0f} {currency} of the profit are make-whole payments, for days of "
            "dispatch at a loss. Not every market pays them to a store. markets.make_whole=false leaves them out."
        )
        found.append(Caution("make_whole", text))
    if figures["unreleased_mwh"] > NOTABLE_SHARE * sold_mwh:
        text = (
            f"Of the {sold_mwh:,.0f} MWh that the plant sold day-ahead, {figures['unreleased_mwh']:,.0f} could not be "
            "dispatched, since its store was empty or the grid's limit too low. It bought them back in real time."
        )
        found.append(Caution("unreleased_sales", text))
    return found


def of_gap(outcome: Outcome, currency: str) -> list[Caution]:
    """For a plant whose profit is small beside what the search for the commitments left open."""
    solves = [event for event in outcome.events if event["kind"] == "solve"]
    left_open = sum(each["gap"] * abs(each["objective"]) for each in solves)
    if left_open <= NOTABLE_SHARE * max(abs(sum(by_account(outcome.planned).values(), 0.0)), 1):
        return []
    text = (
        f"The day-ahead commitments may cost up to {left_open:,.0f} {currency} more than the best. Others that are as "
        "good have other prices, and can change a day's profit by half. Compare cases over several weeks, and lower "
        "markets.day_ahead.mip_gap."
    )
    return [Caution("commitment_gap", text)]
