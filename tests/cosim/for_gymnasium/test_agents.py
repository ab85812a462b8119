"""The Gymnasium environment, against cases worked by hand and against our own trader."""

import gc
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.series.timeseries import TimeSeries
from tests.random_scenarios import draw, draw_real_time
from tests.toys import TOY_STORE, series

gymnasium = pytest.importorskip("gymnasium")

from gymnasium.utils.env_checker import check_env  # noqa: E402

from cosim.for_gymnasium import Replay  # noqa: E402

DAYS = {"time.start": "2019-03-30", "time.end": "2019-04-02", "engine": "simpy"}
"""With a day of 23 hours in Germany."""
NAIVE = {"forecast.model": "persistence"}
PERFECT = {"forecast.model": "perfect"}
FEW = {"controller.bidding": {"draws": 20, "schedules": 4, "later_draws": 2}, "controller.horizon_h": 48}
INTRADAY = {"markets.intraday": {"auction": {}, "continuous": {}}}
GERMAN_RESERVE = {"markets.reserves": {name: {} for name in ("fcr", "afrr_up", "mfrr_up", "mfrr_down")}}
RECENT = {"time.start": "2024-02-05", "time.end": "2024-02-07"}
WORLDS = {
    "day-ahead": ("huntorf", {}),
    "hydrogen": ("huntorf-hydrogen", {}),
    "intraday": ("huntorf", INTRADAY | RECENT),
    "reserve": ("huntorf-reserve", {}),
    "reserve products": ("huntorf", GERMAN_RESERVE | RECENT | {"plant.model": "linear"}),
    "limited": ("adiabatic", {"grid.export_limit_mw": 200, "fees.traded_per_mwh": 0.1}),
    "nem": ("adiabatic-nem", {}),
    "ercot": ("adiabatic-ercot", RECENT | {"markets.reserves": {"non_spin": {}, "reg_up": {}}}),
}


def make(scenario="huntorf", overrides=None, **arguments):
    return gymnasium.make("cosim.for_gymnasium:Plant-v0", scenario=scenario, overrides=overrides, **arguments)


def play(env, agent, **reset):
    """`agent` gets the observation and the info. Returns each step's observation, info and the reward before it."""
    seen, info = env.reset(**reset)
    steps, is_over = [(seen, info, 0.0)], False
    while not is_over:
        seen, reward, is_over, is_cut, info = env.step(agent(seen, info))
        assert seen in env.observation_space and not is_cut
        steps.append((seen, info, reward))
    return steps


def earned(steps):
    return sum(reward for _, _, reward in steps)


def kinds(result):
    return {each.kind: each.text for each in result.cautions}


def toy(prices=(10, 100), **arguments):
    return make(
        "huntorf", TOY_STORE | NAIVE | arguments.pop("overrides", {}), prices=series(prices), **arguments
    )


def action(env, **numbers):
    """For the only market."""
    whole, [layout] = np.zeros(env.action_space.shape), env.unwrapped.action_layout.values()
    for name, values in numbers.items():
        whole[layout[name]][: len(values)] = values
    return whole


@pytest.mark.parametrize("world", WORLDS)
def test_gymnasiums_checker_passes(world):
    scenario, changes = WORLDS[world]
    check_env(make(scenario, DAYS | NAIVE | changes, episode_days=1).unwrapped)


@pytest.mark.parametrize("price_limits", [False, True])
@pytest.mark.parametrize("world", WORLDS)
def test_the_rewards_of_random_actions_add_up_to_the_profit_and_no_market_refuses_one(world, price_limits):
    scenario, changes = WORLDS[world]
    env = make(scenario, DAYS | NAIVE | changes, price_limits=price_limits)
    env.action_space.seed(1)
    steps, result = play(env, lambda *_: env.action_space.sample()), env.unwrapped.result
    orders = result.tables["orders"]
    assert earned(steps) == pytest.approx(result.profit, abs=1e-6) and result.profit
    assert orders["refusal"].isna().all() and orders["accepted_mw"].any()
    assert {market for _, info, _ in steps for market in info["gates"]} >= set(orders["market"])
    assert "agent" in kinds(result) and result.summary["optimizer"] == "agent"


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        ("huntorf", PERFECT),
        ("huntorf-trading", FEW | {"controller.bids": "limits"}),
        ("huntorf-trading", FEW | RECENT | {"fees.traded_per_mwh": 0.1}),
        ("huntorf", INTRADAY | RECENT | PERFECT),
        ("huntorf-reserve", PERFECT),
        ("huntorf", GERMAN_RESERVE | RECENT | PERFECT | {"plant.model": "linear"}),
        ("battery", GERMAN_RESERVE | RECENT | PERFECT),
        ("adiabatic-nem", {}),
        ("adiabatic-ercot", FEW | WORLDS["ercot"][1]),
    ],
)
def test_our_own_traders_orders_earn_our_own_profit(scenario, changes):
    overrides = DAYS | {"fuel.gas_price": 3, "fuel.co2_price": 0} | changes
    own = cosim.run(scenario, overrides=overrides)
    env, replay = make(scenario, overrides), Replay(own.tables["orders"])
    steps, result = play(env, lambda _, info: replay(info)), env.unwrapped.result
    assert own.summary["generated_mwh"] > 0
    assert earned(steps) == pytest.approx(own.profit, abs=0.01)
    assert result.summary["cash"] == pytest.approx(own.summary["cash"], abs=0.01)
    assert "oversold" not in kinds(result)


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(each, marks=pytest.mark.slow) for each in range(8, 100))]
)
def test_a_random_agent_in_a_random_scenario_ends_and_balances(seed):
    case = (draw_real_time if seed % 4 == 3 else draw)(seed)
    env = make(case.scenario, case.overrides, prices=case.prices, price_limits=seed % 3 == 0)
    env.action_space.seed(seed)
    steps, result = play(env, lambda *_: env.action_space.sample()), env.unwrapped.result
    assert earned(steps) == pytest.approx(result.profit, abs=1e-5)
    assert result.tables["orders"]["refusal"].isna().all()


def test_a_purchase_at_10_and_a_sale_at_100_earn_900():
    env = toy()
    assert earned(play(env, lambda *_: action(env, power=[-1, 1]))) == pytest.approx(900)


def test_a_sale_from_an_empty_store_is_bought_back_as_imbalance():
    env = toy(overrides={"markets.real_time.spread": 30})
    assert earned(play(env, lambda *_: action(env, power=[0, 1]))) == pytest.approx(10 * (100 - 130))
    assert "undelivered" in kinds(env.unwrapped.result)


def test_zeros_send_nothing():
    env = make("huntorf", DAYS | RECENT | NAIVE | INTRADAY | {"markets.reserves.mfrr_up": {}})
    assert earned(play(env, lambda *_: np.zeros(env.action_space.shape))) == 0
    assert env.unwrapped.result.tables["orders"].empty


@pytest.mark.parametrize(("sell_above", "profit"), [(99, 900), (101, -100)])
def test_price_limits_decide_what_is_traded(sell_above, profit):
    env, number = toy(price_limits=True), lambda price: [np.arcsinh(price / 25) / 7] * 2
    chosen = action(env, buy_below=number(11), sell_above=number(sell_above))
    assert earned(play(env, lambda *_: chosen)) == pytest.approx(profit)


@pytest.mark.parametrize(("share", "power_mw"), [(0.1, 0), (0.3, 4), (0.7, 7), (5, 10)])
def test_a_power_below_the_least_load_is_rounded(share, power_mw):
    env = toy(overrides={"plant.linear.charge_min_mw": 4})
    play(env, lambda *_: action(env, power=[-share]))
    assert env.unwrapped.result.summary["consumed_mwh"] == pytest.approx(power_mw)


def test_the_market_refuses_an_order_that_its_rules_do_not_allow():
    def both_ways(_, info):
        first, second = info["gates"]["day_ahead"]["delivery_utc"]
        return [
            {"order": 7, "delivery_utc": first, "power_mw": -10, "ask": 0},
            {"order": 7, "delivery_utc": second, "power_mw": 10},
        ]

    env = toy()
    assert earned(play(env, both_ways)) == 0
    assert "buy or sell, but not both" in kinds(env.unwrapped.result)["order_not_allowed"]


def test_a_position_beyond_the_plants_power_is_cautioned():
    env = toy()
    play(
        env, lambda _, info: [{"delivery_utc": info["gates"]["day_ahead"]["delivery_utc"][0], "power_mw": 11}]
    )
    assert "For 1 hours" in kinds(env.unwrapped.result)["oversold"]


def test_the_electrolyzer_draws_its_load_from_the_grid():
    env = make("huntorf-hydrogen", NAIVE | {"plant.model": "linear"}, prices=series([10, 10]))
    play(env, lambda *_: action(env, load=[1, 0]))
    result = env.unwrapped.result
    bought_mwh = -result.tables["orders"]["accepted_mw"].sum()
    assert bought_mwh > 0 and result.summary["electrolyzer_mwh"] == pytest.approx(bought_mwh)
    assert not result.summary["charging_h"]


HOUR = pd.Timestamp("2024-01-10", tz="Europe/Berlin")


@pytest.mark.parametrize(
    ("sent", "message"),
    [
        (np.zeros(3), r"shape \(25,\)"),
        (np.full(25, np.nan), "without NaN"),
        ("sell", "list of orders"),
        ([{"power_mw": 5}], "Order 0: delivery_utc: should be the start of one of this gate's products"),
        ([{"power_mw": 5, "delivery_utc": HOUR.tz_localize(None)}], "with its zone"),
        ([{"power_mw": 5, "delivery_utc": HOUR + pd.Timedelta("1D")}], "this gate's products"),
        ([{"power_mw": 5, "delivery_utc": HOUR}, {"power": 5}], "Order 1: an order has no 'power'.*power_mw"),
        ([{"power_mw": np.nan, "delivery_utc": HOUR}], "power_mw: should be a number"),
        ([{"power_mw": "5", "delivery_utc": HOUR}], "power_mw: should be a number"),
        ([{"delivery_utc": HOUR}], "needs a power_mw"),
        ([{"power_mw": 5, "delivery_utc": HOUR, "group": 0.5}], "whole number"),
        (
            [{"power_mw": 5, "delivery_utc": HOUR, "market": "real_time"}],
            "whose gate is now, which is day_ahead",
        ),
        ([{"load_mw": 5, "delivery_utc": HOUR}], "has no load"),
    ],
)
def test_an_action_that_is_not_understood_leaves_the_gate_open(sent, message):
    env = toy()
    env.reset()
    with pytest.raises(cosim.InputError, match=message):
        env.unwrapped.step(sent)
    assert env.unwrapped.step(action(env, power=[-1, 1]))[1] == pytest.approx(900)


@pytest.mark.parametrize(
    ("offer", "message"),
    [
        ({"power_mw": 1000, "limit_price": 1}, "qualifies for .* MW at most"),
        ({"power_mw": 10, "limit_price": 1, "machine": "windmill"}, "the windmill does not qualify"),
        ({"power_mw": 10}, "needs a limit_price"),
    ],
)
def test_reserve_needs_a_machine_that_qualifies(offer, message):
    env = make("huntorf-reserve", DAYS | NAIVE)
    gate = env.reset()[1]["gates"]["mfrr_up"]
    with pytest.raises(cosim.InputError, match=message):
        env.step([offer | {"market": "mfrr_up", "delivery_utc": gate["delivery_utc"][0]}])


def test_an_episode_starts_on_a_day_that_its_seed_decides_and_our_trader_can_run_the_same():
    env = make("huntorf", NAIVE | {"engine": "simpy"}, prices=series([10, 100] * 12 * 20), episode_days=3)
    starts = [env.reset(seed=seed)[1]["time_utc"] for seed in (*range(6), 0)]
    assert starts[0] == starts[-1] and len(set(starts)) > 2
    assert len(play(env, lambda *_: [], options={"start": "2024-01-27"})) == 4
    ours = cosim.run("huntorf", prices=series([10, 100] * 12 * 20), overrides=env.unwrapped.overrides)
    for summary in (ours.summary, env.unwrapped.result.summary):
        assert (summary["start_utc"][:13], summary["end_utc"][:13]) == ("2024-01-26T23", "2024-01-29T23")
    with pytest.raises(cosim.InputError, match="from 2024-01-10 to 2024-01-27"):
        env.reset(options={"start": "2024-01-28"})


def test_the_spaces_hold_for_hourly_products_and_for_quarter_hours():
    """Both days are traded alike: the first hour is bought, and the second sold."""
    prices = pd.concat(
        [series([10, 100] + [0] * 22), series([10] * 4 + [100] * 4 + [0] * 88, "2024-01-11", "15min")]
    )
    env = make("huntorf", TOY_STORE | NAIVE, prices=prices, episode_days=1)
    for start in ("2024-01-10", "2024-01-11"):
        steps = play(env, lambda *_: action(env, power=[-1] * 4 + [1] * 4), options={"start": start})
        assert earned(steps) == pytest.approx(900)


def test_what_it_sees_at_the_second_gate():
    first_day = [*range(1, 25)]
    env = toy([*first_day, *[50] * 24], overrides={"grid.export_limit_mw": 6})
    _, (seen, info, reward), _ = play(env, lambda *_: action(env, power=[-0.5] + [0] * 12 + [0.2]))
    assert info["time_utc"] == HOUR + pd.Timedelta("12h") and seen["time"].tolist() == [12, 2, 36]
    assert seen["day_ahead_prices"].tolist() == first_day == seen["day_ahead_forecast"][:24].tolist()
    assert dict(zip(env.unwrapped.gauges, seen["plant"], strict=True)) == {"fill": 0.5, "side": 0}
    assert seen["sold_mw"][:3].tolist() == [0, 2, 0] and seen["can_sell_mw"].tolist() == [6] * 36 + [0] * 12
    assert reward == pytest.approx(-5), "the sale at 13:00 is paid once it is delivered"


def history(case, moment=None):
    """What an agent sees and is paid. With a moment, every price that is published later is different."""
    zone = {"germany": "Europe/Berlin", "nem": "Australia/Brisbane", "ercot": "America/Chicago"}[case]
    random, moment = np.random.default_rng(3), moment and pd.Timestamp(moment, tz=zone)

    def made(step, published):
        index = pd.date_range("2024-01-05", "2024-01-13", freq=step, tz=zone, inclusive="left")
        values = 70 + random.normal(0, 25, len(index))
        return pd.Series(
            np.where(published(index) > moment if moment else False, 300 - 2 * values, values), index
        )

    def eve(hour):
        return lambda index: index.normalize() - pd.Timedelta(hours=24 - hour)

    overrides = {"time.start": "2024-01-10", "time.end": "2024-01-12"}
    if case == "germany":
        overrides["markets.day_ahead.prices"] = made("1h", eve(13))
        overrides["markets.intraday.auction.prices"] = made("15min", eve(15.25))
        overrides["markets.intraday.continuous.prices"] = made(
            "15min", lambda index: index - pd.Timedelta("30min")
        )
    else:
        overrides["markets.real_time.prices"] = made(
            "5min" if case == "nem" else "15min", lambda index: index
        )
    if case == "ercot":
        overrides["markets.day_ahead.prices"] = made("1h", eve(13.5))
    env = make("huntorf" if case == "germany" else f"adiabatic-{case}", overrides, price_limits=True)
    env.action_space.seed(0)
    return play(env, lambda *_: 0.4 * env.action_space.sample()), zone


@pytest.mark.parametrize("case", ["germany", "nem", "ercot"])
@pytest.mark.parametrize("moment", ["2024-01-10 12:45", "2024-01-10 15:00", "2024-01-11 06:00"])
def test_nothing_that_it_sees_or_is_paid_depends_on_a_later_price(case, moment):
    """`huntorf` has perfect forecasts, which an agent does not inherit."""
    (usual, zone), (changed, _) = history(case), history(case, moment)
    count = sum(info["time_utc"] <= pd.Timestamp(moment, tz=zone) for _, info, _ in usual)
    assert 10 < count < len(usual) and earned(usual) != earned(changed)
    np.testing.assert_equal(usual[:count], changed[:count])


def test_the_seat_holds_no_price_series():
    prices = series(np.arange(72) + 0.125)
    env = make("huntorf", NAIVE, prices=prices)
    env.reset()
    found, waiting = {}, [env.unwrapped._episode.seat]
    while waiting:
        if id(each := waiting.pop()) not in found and not isinstance(each, type | ModuleType | FunctionType):
            found[id(each)] = each
            waiting += gc.get_referents(each)
    held = [each.values for each in found.values() if isinstance(each, TimeSeries)]
    assert len(found) > 100 and not any(prices.iloc[-1] in each for each in held)


def test_the_result_is_stored_with_its_report(tmp_path, open_report):
    env = toy()
    with pytest.raises(cosim.InputError, match="only once an episode has ended"):
        env.unwrapped.result  # noqa: B018
    play(env, lambda *_: action(env, power=[-1, 1]))
    open_report(env.unwrapped.result.save(tmp_path / "run") / "report.html")
    assert cosim.load(tmp_path / "run").profit == pytest.approx(900)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([])


def test_a_curve_for_a_whole_hour_is_one_step(tmp_path):
    (tmp_path / "rules.toml").write_text(
        'extends = "ercot"\n[markets.real_time]\ncurve_min = 60\ngate_min = 75'
    )
    overrides = DAYS | FEW | {"markets.rules": tmp_path / "rules.toml"}
    own, env = cosim.run("adiabatic-ercot", overrides=overrides), make("adiabatic-ercot", overrides)
    replay = Replay(own.tables["orders"])
    steps = play(env, lambda _, info: replay(info))
    assert sum("real_time" in info["gates"] for _, info, _ in steps) == 3 * 24
    assert earned(steps) == pytest.approx(own.profit, abs=0.01)


@pytest.mark.parametrize("scenario", ["hybrid", "industrial"])
def test_other_worlds_are_refused(scenario):
    with pytest.raises(cosim.InputError, match="only a merchant plant"):
        make(scenario)


def test_the_result_of_a_short_episode_keeps_the_files_that_it_read(tmp_path):
    series([10, 50] * 36, "2019-01-07").rename("price").to_csv(
        file := tmp_path / "prices.csv", index_label="time"
    )
    env = make(overrides=TOY_STORE | PERFECT, prices=file, episode_days=1)
    play(env, lambda *_: [], seed=0)
    folder = env.unwrapped.result.save(tmp_path / "out")
    assert [copy.read_bytes() for copy in folder.glob("inputs/*/prices.csv")] == [file.read_bytes()]
