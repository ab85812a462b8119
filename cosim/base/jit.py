"""The four ways in which code here is compiled by Numba. Compiled code is cached on disk."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

from numba import float64, int64, njit, typeof, types

Function = TypeVar("Function", bound=Callable[..., Any])

_VECTOR = float64[::1]
_STEP = int64(_VECTOR, _VECTOR, _VECTOR, _VECTOR, float64, _VECTOR)


def compiled(function: Function) -> Function:
    """Dividing by zero gives infinity, as in NumPy, which spares a test on every division."""
    return cast(Function, njit(cache=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """For a small helper of compiled code that takes arrays, whose passing would cost more than its work."""
    return cast(Function, njit(inline="always")(function))


def step_function(function: Function) -> Function:
    """For a plant's `Step`. It is compiled on first use, and may create no arrays.

    Without Numba's runtime it counts no references to its arguments, which would take longer than its work.
    """
    return cast(Function, njit(cache=True, error_model="numpy", _nrt=False)(function))


@cache
def _pointer(step: Any) -> Any:
    """Numba would look the address and the type up again on every call."""
    step.compile(_STEP)
    pointer = types.CompileResultWAP(step.overloads[_STEP.args])
    pointer._numba_type_ = types.FunctionType(_STEP)
    return pointer


def over_step(loop: Function) -> Function:
    """For a function whose first argument is a step function, and whose others always have the same types.

    The step function is passed as a pointer of fixed type. So the loop is compiled once for all plants, and
    Numba can cache it, which it cannot for a loop that is specialised on another function.
    """
    machine_code = None

    @wraps(loop)
    def call(step: Any, *arguments: Any) -> Any:
        nonlocal machine_code
        if machine_code is None:
            signature = types.FunctionType(_STEP), *map(typeof, arguments)
            machine_code = njit(signature, cache=True, error_model="numpy")(loop)
        return machine_code(_pointer(step), *arguments)

    return cast(Function, call)
