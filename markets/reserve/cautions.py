"""What a reader must know about a figure with reserve in it."""

from collections.abc import Iterator, Mapping
from datetime import date

from cosim.base.cautions import Caution
from markets.reserve.market import ReserveMarket
from markets.reserve.merit_order import Size
from markets.reserve.products import OTHER_AWARDS, REFORM, Direction

NOTICEABLE_SHARE = 0.05
"""Of a market's volume."""


def reserve_cautions(
    market: ReserveMarket, sizes: Mapping[Direction, Size], is_run: bool, has_stores: bool = True
) -> list[Caution]:
    """`sizes` has the most that the plant can offer in each direction in which it qualifies."""
    if not sizes:
        return []
    found = [*_of_depth(market, sizes), *_of_rules(market), *_of_calls(market, is_run)]
    if is_run and has_stores and not market.settings.pay_back:
        text = "Reserve that has lost its backing is still paid for. Set markets.reserve.pay_back=true."
        found.append(Caution("reserve_not_paid_back", text))
    return found


def _of_depth(market: ReserveMarket, sizes: Mapping[Direction, Size]) -> Iterator[Caution]:
    volumes = {name: market.mean_volume_mw(name) for name in sizes if not market.depths[name].bid_list}
    if unlimited := [name for name, volume_mw in volumes.items() if volume_mw is None]:
        keys = " and ".join(f"markets.reserve.{name}.bid_list" for name in unlimited)
        yield Caution(
            "no_reserve_volume",
            "The reserve market takes any amount without a change of price, which overstates the revenue of all but "
            f"a small plant. Give {keys}, or at least the volume_mw beside it.",
        )
    large = {name: mw for name, mw in volumes.items() if mw and sizes[name].most_mw > NOTICEABLE_SHARE * mw}
    if large:
        shares = " and ".join(
            f"{sizes[name].most_mw / mw:.0%} of the {name}ward" for name, mw in large.items()
        )
        keys = " and ".join(f"markets.reserve.{name}.bid_list" for name in large)
        yield Caution(
            "reserve_price_taker",
            f"The plant can offer {shares} reserve market, but does not move its price here. That overstates the "
            f"revenue. Give {keys}.",
        )


def _of_rules(market: ReserveMarket) -> Iterator[Caution]:
    days = market.clock.days()
    first, last = days[0], days[-1]
    if not all(prices.synthetic for prices in market.capacity_prices.values()):
        for since, until, rule in OTHER_AWARDS:
            if first <= until and last >= since:
                yield Caution(
                    "reserve_award_rules",
                    f"{_span(max(first, since), min(last, until))}, German reserve {rule}. Here offers for 4-hour "
                    "blocks are awarded by their capacity price alone, so those days' revenue could not have been "
                    "earned in this way. Leave them out with time.start and time.end.",
                )
    if first < REFORM <= last and market.settings.rules(last) != market.rules:
        yield Caution(
            "reserve_award_rules",
            f"The German reserve rules changed on {REFORM}, but this run keeps those of its first day. "
            "Run the two parts apart, with time.start and time.end.",
        )


def _span(first: date, last: date) -> str:
    return f"On {first}" if first == last else f"From {first} to {last}"


def _of_calls(market: ReserveMarket, is_run: bool) -> Iterator[Caution]:
    settings, record = market.settings, market.system.record
    if settings.calls == "off":
        return
    if record and settings.call_statistics == "all" and record.end > market.clock.start:
        yield Caution(
            "call_statistics_foreseen",
            "The plans know how often and at what prices reserve is called from all of the files, also from days "
            "that were still to come. Set markets.reserve.call_statistics=past.",
        )
    if is_run and record and not settings.partial_calls:
        yield Caution(
            "whole_calls",
            "The plant is called with all that it offered, even where the whole system called less. "
            "Set markets.reserve.partial_calls=true.",
        )
    if is_run and settings.calls == "random" and settings.random_calls == "independent":
        yield Caution(
            "independent_calls",
            "Random calls do not cluster here as real ones do, which understates the penalties. "
            "Set markets.reserve.random_calls=clustered.",
        )
