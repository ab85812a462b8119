"""The ways in which code here is compiled by Numba. Compiled code is cached on disk."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

from numba import float64, int64, njit, typeof, types
from numba.extending import register_jitable

from cosim.base.code_cache import cache_for
from cosim.base.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

CHECKS_TYPES = False
"""Whether every call of a loop `over_step` has its arguments' types checked, and not only the first. Tests set it."""
_VECTOR = float64[::1]
_STEP = int64(_VECTOR, _VECTOR, _VECTOR, _VECTOR, float64, _VECTOR)


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    """Like `njit(cache=True)`, but never out of date, and without a cache if no folder can be written.

    Numba watches only a function's own file. It names its cache files after the function, though, so a name
    that ends in a fingerprint makes it notice the rest. That is taken on first use, when all callees exist.
    Dividing by zero gives infinity, as in NumPy, which spares a test on every division.
    """
    dispatcher = njit(error_model="numpy", **options)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set
        return function
    name, compile_or_load = function.__qualname__, dispatcher.compile

    def compile_with_cache(signature: Any) -> Any:
        arguments = getattr(signature, "args", signature)
        if arguments not in dispatcher.overloads:
            function.__qualname__ = f"{name}_{fingerprint(dispatcher, arguments)}"
            dispatcher._cache = cache_for(function)
        return compile_or_load(signature)

    dispatcher.compile = compile_with_cache
    return dispatcher


def compiled(function: Function) -> Function:
    """For a function that Python or other compiled code calls. It is compiled on first use."""
    return cast(Function, _cached(function, no_cfunc_wrapper=True))


def in_place(function: Function) -> Function:
    """Like `compiled`, for a loop that creates no arrays.

    Without Numba's runtime it counts no references to arrays, so it both compiles and runs faster.
    """
    return cast(Function, _cached(function, no_cfunc_wrapper=True, _nrt=False))


def helper(function: Function) -> Function:
    """For a helper that only compiled code calls. It is compiled once, and then built into each caller."""
    register_jitable(error_model="numpy", forceinline=True, no_cfunc_wrapper=True)(function)
    return function


def inlined(function: Function) -> Function:
    """For a tiny helper. It is compiled anew at each place that calls it, which is slow for a larger one."""
    return cast(Function, njit(inline="always")(function))


def step_function(function: Function) -> Function:
    """For a plant's `Step`. It is compiled on first use, and may create no arrays.

    Without Numba's runtime it counts no references to its arguments, which would take longer than its work.
    """
    return cast(Function, _cached(function, _nrt=False))


@cache
def _pointer(step: Any) -> Any:
    """A step function's address with its type, which Numba would otherwise look up on every call."""
    step.compile(_STEP)
    pointer = types.CompileResultWAP(step.overloads[_STEP.args])
    pointer._numba_type_ = types.FunctionType(_STEP)
    return pointer


def over_step(loop: Function, creates_arrays: bool = True) -> Function:
    """For a function whose first argument is a step function, and whose others always have the same types.

    The step function is passed as a pointer of fixed type. So the loop is compiled once for all plants, and
    Numba can cache it, which it cannot for a loop that is specialised on another function. Later calls go straight
    to the machine code, because finding the types of their named tuples takes longer than most of these loops.
    """
    checked: Any = None
    direct: Any = None

    @wraps(loop)
    def call(step: Any, *arguments: Any) -> Any:
        nonlocal checked, direct
        if direct is None:
            checked = _cached(loop, no_cfunc_wrapper=True, _nrt=creates_arrays)
            entry_point = checked.compile((types.FunctionType(_STEP), *map(typeof, arguments)))
            checked.disable_compile()
            direct = entry_point
        return (checked if CHECKS_TYPES else direct)(_pointer(step), *arguments)

    return cast(Function, call)


def over_step_in_place(loop: Function) -> Function:
    """`over_step` for a loop that creates no arrays, with the gains of `in_place`."""
    return over_step(loop, creates_arrays=False)
