import pytest

from cosim import InputError
from cosim.runs.loading import load_scenario
from cosim.scenario.inheritance import parse_assignments


def write(path, *lines):
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(lines))
    return path


def test_layers_apply_in_order_and_paths_are_relative_to_the_file_that_names_them(tmp_path):
    write(
        tmp_path / "a/base.toml",
        'extends = "huntorf"',
        "seed = 5",
        "fuel.gas_price = 30",
        'markets.day_ahead.prices = "p.csv"',
    )
    top = write(tmp_path / "b/top.toml", 'extends = "../a/base.toml"', "seed = 6", "fuel.co2_price = 50")
    scenario = load_scenario(top, {"fuel.co2_price": 60, "markets.day_ahead.prices.column": "DE"})
    assert (scenario.seed, scenario.fuel.gas_price, scenario.fuel.co2_price) == (6, 30, 60)
    assert scenario.plant.cavern.volume_m3 == 310_000
    prices = scenario.markets.day_ahead.prices
    assert (prices.file, prices.column) == (tmp_path / "a/p.csv", "DE")


def test_a_changed_value_loses_its_source():
    key = "plant.expander.start_cost"
    assert key in load_scenario("huntorf", {key: 150}).estimated()
    assert key not in load_scenario("huntorf", {key: 400}).estimated()


def test_assignments_are_typed_and_none_unsets():
    overrides = parse_assignments(["seed=3", "engine=simpy", "time.end=2019-02-01", "plant.recuperator=none"])
    scenario = load_scenario("mcintosh", overrides)
    assert (scenario.seed, scenario.engine, scenario.time.end.month, scenario.plant.recuperator) == (
        3,
        "simpy",
        2,
        None,
    )


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("fuel.gas_prize", "fuel.gas_price"),
        ("controler.optimizer", "controller.optimizer"),
        ("gas_price", "fuel.gas_price"),
        ("plant.cavern.volume", "plant.cavern.volume_m3"),
        ("markets.day_ahead.prices.colum", "markets.day_ahead.prices.column"),
    ],
)
def test_a_misspelt_key_is_named_with_the_nearest_valid_one(tmp_path, wrong, right):
    file = write(tmp_path / "s.toml", 'extends = "huntorf"', f"{wrong} = 1")
    with pytest.raises(InputError, match=rf"s\.toml: {wrong}: unknown key. Did you mean '{right}'"):
        load_scenario(file)
    with pytest.raises(InputError, match=rf"--set: {wrong}: unknown key. Did you mean '{right}'"):
        load_scenario("huntorf", {wrong: 1})


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("plant.cavern.volume_m3", 0, "greater than 0"),
        ("plant.cavern.volume_m3", float("nan"), "finite"),
        ("plant.cavern.min_pressure_bar", 80, "above min_pressure_bar"),
        ("plant.cavern.min_pressure_bar", 30, "expander.high_bar"),
        ("plant.cavern.wall_temperature_k", 40, "200"),
        ("plant.expander.min_mw", 400, "above max_mw"),
        ("plant.booster.efficiency", 1.2, "less than or equal to 1"),
        ("plant.initial_fill", True, "number"),
        ("plant.linear.discharge_min_mw", 500, "above discharge_max_mw"),
        ("controller.optimizer", "mlip", "Did you mean 'milp'"),
        ("controller.horizon_h", 6, "24"),
        ("time.zone", "Europe/Berlim", "Did you mean 'Europe/Berlin'"),
        ("time.start", 2019, "a date"),
    ],
)
def test_an_impossible_value_is_refused_with_its_place_and_cause(key, value, cause):
    with pytest.raises(InputError, match=rf"--set: {key.split('.')[0]}.*{cause}"):
        load_scenario("huntorf", {key: value})


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (['extends = "s.toml"'], "circle"),
        (['extends = "huntorff"'], "Did you mean 'huntorf'"),
        (['extends = "huntorf"', "seed = "], "line 2|end of document"),
        (["seed = 1"], 'extends = "huntorf"'),
        (['extend = "huntorf"'], 'extends = "huntorf"'),
        (['extends = "huntorf"', "format_version = 2"], "newer release"),
    ],
)
def test_a_broken_file_is_named(tmp_path, lines, cause):
    with pytest.raises(InputError, match=rf"s\.toml.*({cause})"):
        load_scenario(write(tmp_path / "s.toml", *lines))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_loads(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('extends = "huntorf"\r\ndescription = "Größe"\r\n'.encode(encoding))
    assert load_scenario(tmp_path / "s.toml").description == "Größe"


def test_a_user_s_own_variant_and_the_bundled_ones_can_all_be_chosen(tmp_path):
    lines = 'extends = "huntorf"', '[presets."plant.variant".Mine]', "plant.cavern.volume_m3 = 4e5"
    path = write(tmp_path / "mine.toml", *lines)
    assert load_scenario(path, {"plant.variant": "Mine"}).plant.cavern.volume_m3 == 4e5
    assert (
        load_scenario(path, {"plant.variant": "R"}).plant
        == load_scenario("huntorf", {"plant.variant": "R"}).plant
    )
    assert load_scenario(path).plant == load_scenario("huntorf").plant
    with pytest.raises(InputError, match=r"no 'Mien'\. Did you mean 'Mine'"):
        load_scenario(path, {"plant.variant": "Mien"})


def test_a_preset_for_one_value_leaves_the_inherited_one_alone(tmp_path):
    path = write(tmp_path / "mine.toml", 'extends = "rts24"', '[presets."load.shape".summer]', "seed = 9")
    assert (load_scenario(path).seed, load_scenario(path, {"load.shape": "summer"}).seed) == (1, 9)


@pytest.mark.parametrize(
    ("scenario", "line", "spelling"),
    [
        ("huntorf", "markets.day_ahead.gate = 12", "12:00:00"),
        ("huntorf", "markets.day_ahead.gate = 9.30", "09:30:00"),
        ("huntorf", 'markets.day_ahead.gate = "9:30"', "09:30:00"),
        ("huntorf", "markets.day_ahead.gate = 1100", "11:00:00"),
        ("huntorf", 'markets.day_ahead.gate = "12:00Z"', "12:00:00"),
        ("huntorf-reserve", "markets.reserve.gate = 10", "10:00:00"),
        ("rts24", "markets.day_ahead.gate = 11", "11:00:00"),
        ("huntorf", 'time.start = "14.01.2019"', "2019-01-14"),
        ("huntorf", 'time.end = "1/14/2019"', "2019-01-14"),
        ("huntorf", 'time.end = "02/03/2019"', "2019-03-02 or 2019-02-03"),
        ("huntorf", "time.end = 20190114", "2019-01-14"),
        ("huntorf", "time.start = 14.01.2019", "2019-01-14"),
        ("huntorf", r'markets.day_ahead.prices = "data\new.csv"', "data/new.csv"),
        ("huntorf", r'fuel.gas_price = "fuel\ttf.csv"', "fuel/ttf.csv"),
        ("rts24", r'system.network = "grids\berlin.m"', "grids/berlin.m"),
        (r"old\base.toml", "", "old/base.toml"),
    ],
)
def test_a_common_misspelling_is_refused_with_the_spelling_that_works(
    command, tmp_path, scenario, line, spelling
):
    status, _, err = command("run", write(tmp_path / "mine.toml", f'extends = "{scenario}"', line))
    assert (status, spelling in err, "mine.toml" in err) == (2, True, True), err


def test_a_refusal_to_run_code_names_the_file_that_asks_for_it(command, tmp_path):
    table = 'external = [{ name = "guest", cmd = "simulator %(addr)s" }]'
    write(tmp_path / "study.toml", 'scenario = "huntorf"', "[set]", table)
    write(tmp_path / "base.toml", 'extends = "huntorf"', table)
    write(tmp_path / "top.toml", 'extends = "base.toml"')
    for arguments, name in (
        (["study", "study.toml"], "study.toml"),
        (["run", "top.toml"], "base.toml"),
        (["run", "huntorf", "--set", table], "--set"),
    ):
        status, _, err = command(*arguments)
        assert (status, err.split(": ")[1], "--allow-code" in err) == (2, name, True)
