import numpy as np
import pytest

from cosim.base.clock import DAY, HOUR, Clock
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries
from markets.forecasts.issuing import Forecasts
from markets.forecasts.scenarios import Sampler, SamplerSettings
from markets.forecasts.settings import ForecastSettings

START = 1_700_000_000 // DAY * DAY
FORECAST = TimeSeries(START + HOUR * np.arange(13), np.linspace(20, 60, 12), "")


def drawing(draws=300, **forecast):
    clock = Clock(START, START + DAY, HOUR, "UTC")
    return Sampler(
        SamplerSettings(draws=draws, keep=5), Forecasts(ForecastSettings(**forecast), clock, 1, Inputs())
    )


@pytest.mark.parametrize("model", ["gaussian", "corridor", "persistence"])
def test_the_scenarios_that_are_kept_differ_and_average_out_to_the_forecast(model):
    source = drawing(model=model, gaussian={"bias": 0.5})
    kept, probabilities = source.reduced({"price": source.around("price", FORECAST, START - HOUR)})
    values = np.array([each["price"] for each in kept])
    assert probabilities @ values == pytest.approx(FORECAST.values)
    assert len(np.unique(values[:, -1])) > 1


def test_the_draws_have_the_error_of_the_forecast_model():
    source = drawing(1000, model="gaussian", scale=2, gaussian={"size": 0.1, "growth": 0})
    assert source.around("price", FORECAST, START).std(axis=0) == pytest.approx(2 * 0.1 * 40, rel=0.1)


def test_a_perfect_forecast_is_the_only_scenario():
    source = drawing(model="perfect")
    kept, probabilities = source.reduced({"price": source.around("price", FORECAST, START)})
    assert probabilities == pytest.approx([1])
    assert (kept[0]["price"] == FORECAST.values).all()
