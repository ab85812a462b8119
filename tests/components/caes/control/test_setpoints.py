import pytest

from components.caes.control.setpoints import with_calls


def calls_on(machine, *powers_mw):
    return [{"start": 900, "end": 1800, "machine": machine, "power_mw": mw} for mw in powers_mw]


@pytest.mark.parametrize(("machine", "side"), [("expander", 1), ("compressor", -1)])
def test_calls_of_two_products_for_less_of_a_machine_together_only_stop_it(machine, side):
    asked = with_calls([(0, side * 30.0)], calls_on(machine, -side * 20.0, -side * 20.0), 0)
    assert asked == [(0, side * 30), (900, 0), (1800, side * 30)]


def test_calls_that_the_load_leaves_room_for_add_up():
    assert with_calls([(0, 30.0)], calls_on("expander", -10.0, 5.0, -15.0), 0)[1] == (900, 10)
