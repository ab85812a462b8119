"""FMI 2 and 3 with a compiled FMU: when its outputs hold, and each type of variable."""

import shutil
import sys

import pytest

from cosim.base.errors import InputError, RunError
from cosim.external.fmu import Fmu

pytest.importorskip("fmpy")
if sys.platform == "win32" or not shutil.which("cc"):
    pytest.skip("needs a C compiler", allow_module_level=True)

from tests.cosim.external.echo_fmu import TYPES, WHOLE, build

both = pytest.mark.parametrize("version", [2, 3])
LIMIT = {"outputs": {"limit_mw": "plant.export_limit_mw"}}


@pytest.fixture(scope="module")
def echo(tmp_path_factory):
    files = {version: build(version, tmp_path_factory.mktemp("fmu")) for version in TYPES}
    return lambda version, **keys: {"name": "echo", "fmu": files[version], **keys}


@pytest.fixture
def echoed(echo):
    """What the FMU gives back for values sent to its input of one type, without a run around it."""

    def send(version, kind, *values):
        simulator = Fmu()
        simulator.init("echo", file=str(echo(version)["fmu"]), step_s=1, model="FMU", late_sources=[])
        try:
            entity = simulator.create(1, "FMU")[0]["eid"]
            simulator.step(0, {}, 9)
            simulator.step(
                1, {entity: {f"in.{kind}": {f"source.{n}": each for n, each in enumerate(values)}}}, 9
            )
            simulator.step(2, {}, 9)
            return simulator.get_data({entity: [f"out.{kind}"]})[entity][f"out.{kind}"]
        finally:
            simulator.finalize()

    return send


@both
def test_a_limit_binds_from_the_time_at_which_the_fmu_gives_it(run, echo, version):
    table = echo(version, **LIMIT, params={"from_s": 7200}, inputs={"p_mw": "plant.power_mw"})
    kept = run(table | {"record": ["clock_s", "mwh"]}, engine="simpy").timeseries
    assert kept["echo.clock_s"].tolist() == [0, 3600, 7200, 10800]
    assert kept["power_mw"].tolist() == pytest.approx([-10, 10, -10, 4])
    # It reads the plant late, since it limits it. Its state must not be late too.
    assert kept["echo.mwh"].tolist() == pytest.approx([0, 10, 20, 30])


@both
def test_every_type_passes_through_a_run_and_from_one_instance_to_another(run, echo, version):
    numeric = [kind for kind in TYPES[version] if kind not in ("String", "Binary", "Array", "Clock")]
    inputs = {f"in.{kind}": {"signal": "plant.generated_mwh", "scale": 0.2} for kind in numeric}
    inputs |= {"p_mw": "plant.power_mw", "second.in.String": "echo.out.String", "second.p_mw": "echo.mwh"}
    record = {kind: f"out.{kind}" for kind in numeric} | {"mwh": "mwh", "second": "second.mwh"}
    table = echo(version, params={"in.String": "Süd"}, entities={"second": {}}, inputs=inputs, record=record)
    kept = run(table).timeseries
    for kind in numeric:  # 10 MWh are generated in the second hour, and the FMU has seen them at its end
        assert kept[f"echo.{kind}"].tolist() == pytest.approx([0, 0, 1 if kind == "Boolean" else 2, 0]), kind
    assert kept["echo.mwh"].tolist() == pytest.approx([0, 10, 20, 30])
    assert kept["echo.second"].tolist() == pytest.approx([0, 0, 10, 30])


def extremes(kind):
    bits = int(kind.partition("Int")[2])
    return (0, 2**bits - 1) if kind.startswith("U") else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)


@pytest.mark.parametrize(
    ("version", "kind", "sent", "back"),
    [
        (2, "Real", [0.1], 0.1),
        (2, "Real", [1, 0.5], 1.5),
        (2, "Integer", [-2.6], -3),
        (3, "Float64", [0.1], 0.1),
        (3, "Float32", [0.1], 13421773 / 2**27),
        *[(3, kind, [value], value) for kind in WHOLE for value in extremes(kind)],
        (3, "Binary", ["00ff10"], "00ff10"),
        (3, "Array", [[1, 2.5, 3]], [1, 2.5, 3]),
        *[
            (version, *case)
            for version in TYPES
            for case in [
                ("Boolean", [1.0], True),
                ("Boolean", [-0.2], True),
                ("Boolean", [0.0], False),
                ("Boolean", [False, True], True),
                ("String", ["Süd"], "Süd"),
                ("Enumeration", [2.0], 2),
            ]
        ],
    ],
)
def test_a_value_comes_back(echoed, version, kind, sent, back):
    value = echoed(version, kind, *sent)
    assert value == back and type(value) is type(back)


@pytest.mark.parametrize(
    ("version", "kind", "sent", "cause"),
    [
        (2, "Integer", [2**31], "from -2147483648 to 2147483647"),
        *[(3, kind, [extremes(kind)[0] - 1], "a whole number from") for kind in WHOLE],
        *[(3, kind, [extremes(kind)[1] + 1], "a whole number from") for kind in WHOLE],
        (3, "Int32", [float("inf")], "a whole number from"),
        (2, "Real", ["ten"], "a number, not 'ten'"),
        (2, "Boolean", ["false"], "not 'false'"),
        (2, "String", [1.5], "a text, not 1.5"),
        (2, "String", ["a", "b"], "one signal"),
        (3, "Binary", ["xyz"], "hexadecimal"),
        (3, "Array", [[1, 2]], "a list of 3"),
    ],
)
def test_a_value_that_does_not_fit_is_refused(echoed, version, kind, sent, cause):
    with pytest.raises(ValueError, match=f"'in.{kind}' takes .*{cause}"):
        echoed(version, kind, *sent)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"params": {"in.UInt8": -1}}, "params: 'in.UInt8' takes a whole number from 0 to 255, not -1"),
        ({"entities": {"b": {"params": {"from": 1}}}}, "entities.b.params: .*no variable 'from'.*'from_s'"),
        ({"entities": {"b": {}}, "record": ["b.mw_h"]}, "record: .*no variable 'mw_h'.*'mwh'"),
        ({"record": ["out.String"]}, "record: 'out.String' is not one number"),
        ({"outputs": {"out.Array": "plant.export_limit_mw"}}, "outputs: 'out.Array' is not one number"),
        ({"inputs": {"in.Clock": "plant.power_mw"}}, "inputs: 'in.Clock' is a clock"),
    ],
)
def test_what_cannot_work_is_refused_before_the_fmu_is_loaded(run, echo, keys, message):
    with pytest.raises(InputError, match=f"external.echo.{message}"):
        run(echo(3, **keys))


def test_an_fmu_that_asks_to_end_fails_the_run(run, echo):
    with pytest.raises(RunError, match=r"'echo' failed at 2024-01-10 02:00 CET: .*asked to end"):
        run(echo(3, params={"ends_s": 7200}), engine="simpy")
