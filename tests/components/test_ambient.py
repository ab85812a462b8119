import pandas as pd
import pytest

import cosim

DAYS = {"time.start": "2019-01-07", "time.end": "2019-01-14", "engine": "simpy", "fuel.gas_price": 5}


def run(tmp_path, value, **more):
    times = pd.date_range("2019-01-06", "2019-01-15", freq="h", tz="UTC")
    pd.DataFrame({"time": times, "temperature": value}).to_csv(path := tmp_path / "weather.csv", index=False)
    return cosim.run("huntorf", overrides=DAYS | {"plant.ambient": {"file": str(path), **more}})


def test_the_intake_temperature_as_a_series_changes_nothing(tmp_path):
    plain = cosim.run("huntorf", overrides=DAYS)
    assert run(tmp_path, 288.0).summary["profit"] == pytest.approx(plain.summary["profit"], rel=1e-9)


def test_hot_air_takes_more_electricity_and_the_plans_know(tmp_path):
    cold, hot = run(tmp_path, -10.0).summary, run(tmp_path, 95.0, degrees="fahrenheit").summary
    per_mwh = [each["consumed_mwh"] / each["generated_mwh"] for each in (cold, hot)]
    # The first casing does about half of the work, in proportion to its intake's 308 K or 263 K.
    assert per_mwh[1] / per_mwh[0] - 1 == pytest.approx(0.5 * (308 / 263 - 1), abs=0.02)
    for each in (cold, hot):
        assert each["undelivered_mwh"] < 0.01 * each["scheduled_mwh"]
        assert max(each["balance_error"].values()) < 1e-9


@pytest.mark.parametrize(
    ("degrees", "options", "cause"),
    [(70.0, {}, "plant.ambient.degrees"), (15.0, {"degrees": "kelvin"}, "no temperature of the air outside")],
)
def test_a_doubtful_scale_is_refused(tmp_path, degrees, options, cause):
    with pytest.raises(cosim.InputError, match=rf"weather\.csv.*{cause}"):
        run(tmp_path, degrees, **options)
