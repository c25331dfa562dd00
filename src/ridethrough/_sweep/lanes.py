"""A Numba type that holds one number for each of 32 runs, so that a kernel reads like a single run.

`Lanes` is an LLVM vector, which the compiler splits into the registers of whatever processor it finds. Every
operation is one IEEE operation in each lane, never fused or reordered. A float is the same in all lanes.
"""

import operator
import platform
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ridethrough._sweep.tables import LANES

Lanes = Any  # A float for each run.
Mask = Any  # A truth value for each run.
Rows = Any  # A pointer to consecutive Lanes.
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Callers allocate everything, so that no reference is counted inside a loop.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_REALS, _WORDS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(_I64, LANES)
_FRACTION, _ONE = 2**52 - 1, 1023 << 52


def inlined(function: _Function) -> _Function:
    """Compile a part of the kernel into each of its callers."""
    return cast(_Function, njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)(function))


def compiled(function: _Function) -> _Function:
    """Compile a large part of the kernel once, for all its callers."""
    return cast(_Function, njit(no_cpython_wrapper=True, **OPTIONS)(function))


def _vector_type(name: str, vector: Any) -> Any:
    kind = type(name, (types.Type,), {})
    register_model(kind)(lambda manager, instance: models.PrimitiveModel(manager, instance, vector))
    return kind(name)


_lanes, _mask = _vector_type("Lanes", _REALS), _vector_type("Mask", ir.VectorType(ir.IntType(1), LANES))


def _spread(builder: Any, value: Any) -> Any:
    """Return a float or an integer in every lane."""
    if not isinstance(value.type, ir.DoubleType | ir.IntType):
        return value
    empty = ir.VectorType(value.type, LANES)(ir.Undefined)
    first = builder.insert_element(empty, value, _I32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_I32, LANES)(None))


def _words(value: int) -> Any:
    return _WORDS([value] * LANES)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    shape = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), arguments)


def _lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: emit(builder, *(_spread(builder, v) for v in values))


def _overload(function: Any, result: Any, emit: Callable[..., Any], *forms: tuple[Any, ...]) -> None:
    """Give an operator or a built-in function its meaning for each of the `forms` of arguments."""

    def typer(a: Any, b: Any = None) -> Any:
        return result if ((a,) if b is None else (a, b)) in forms else None

    type_callable(function)(lambda context: typer)
    for form in forms:
        lower_builtin(function, *form)(_lowered(emit))


_PAIRS = (_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes)
_overload(operator.add, _lanes, ir.IRBuilder.fadd, *_PAIRS)
_overload(operator.sub, _lanes, ir.IRBuilder.fsub, *_PAIRS)
_overload(operator.mul, _lanes, ir.IRBuilder.fmul, *_PAIRS)
_overload(operator.truediv, _lanes, ir.IRBuilder.fdiv, *_PAIRS)
_overload(operator.gt, _mask, lambda b, x, y: b.fcmp_ordered(">", x, y), *_PAIRS)
_overload(operator.eq, _mask, lambda b, x, y: b.fcmp_ordered("==", x, y), *_PAIRS)
_overload(operator.and_, _mask, ir.IRBuilder.and_, (_mask, _mask))
_overload(operator.invert, _mask, lambda b, x: b.xor(x, x.type([1] * LANES)), (_mask,))
_overload(max, _lanes, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y), *_PAIRS)
_overload(min, _lanes, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y), *_PAIRS)
_overload(abs, _lanes, lambda b, x: _call(b, f"llvm.fabs.v{LANES}f64", _REALS, x), (_lanes,))


def _unary(result: Any, emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, value: (result(value), _lowered(emit)))


def _power_above(builder: Any, value: Any) -> Any:
    carried = builder.add(builder.bitcast(value, _WORDS), _words(_FRACTION))
    return builder.bitcast(builder.and_(carried, _words(~_FRACTION)), _REALS)


spread = _unary(_lanes, lambda b, x: x)
floor = _unary(_lanes, lambda b, x: _call(b, f"llvm.floor.v{LANES}f64", _REALS, x))
power_above = _unary(_lanes, _power_above)  # The least power of two that is not smaller.
bits = _unary(types.int64, lambda b, x: b.zext(b.bitcast(x, ir.IntType(LANES)), _I64))  # Lane k is bit k.
where = intrinsic(lambda typing, mask, yes, no: (_lanes(mask, yes, no), _lowered(ir.IRBuilder.select)))


def _lowest_bit(typing: Any, word: Any) -> Any:
    return word(word), lambda context, builder, _, values: builder.cttz(values[0], cgutils.true_bit)


def _rows(typing: Any, array: Any, start: Any) -> Any:
    """Return an array from `workspace` as Rows, from row `start` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.gep(builder.bitcast(data, _REALS.as_pointer()), [values[1]])

    return types.CPointer(_lanes)(array, types.intp), emit


def _draw(typing: Any, state: Any) -> Any:
    """Advance the four Rows of an SFC64 generator, and return its top 52 bits as a number in [0, 1)."""

    def emit(builder: Any, pointer: Any) -> Any:
        words = [builder.gep(builder.bitcast(pointer, _WORDS.as_pointer()), [_I32(k)]) for k in range(4)]
        a, b, c, counter = map(builder.load, words)
        drawn = builder.add(builder.add(a, b), counter)
        turned = builder.or_(builder.shl(c, _words(24)), builder.lshr(c, _words(40)))
        builder.store(builder.xor(b, builder.lshr(b, _words(11))), words[0])
        builder.store(builder.add(c, builder.shl(c, _words(3))), words[1])
        builder.store(builder.add(turned, drawn), words[2])
        builder.store(builder.add(counter, _words(1)), words[3])
        above_one = builder.or_(builder.lshr(drawn, _words(12)), _words(_ONE))
        return builder.fsub(builder.bitcast(above_one, _REALS), _REALS([1.0] * LANES))

    return _lanes(state), _lowered(emit)


def _swap_mode(typing: Any, mode: Any) -> Any:
    """Set this thread's x86 floating-point mode, and return the one before. Elsewhere, do nothing."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return values[0]
        old, new = cgutils.alloca_once(builder, _I32), cgutils.alloca_once_value(builder, values[0])
        _call(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), builder.bitcast(old, cgutils.voidptr_t))
        _call(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), builder.bitcast(new, cgutils.voidptr_t))
        return builder.load(old)

    return types.int32(types.int32), emit


lowest_bit, rows, draw, swap_mode = map(intrinsic, (_lowest_bit, _rows, _draw, _swap_mode))

# The usual mode, but with numbers below 1e-308 taken for zero. A stable mode that nothing excites settles
# there, and x86 processors take a hundred times longer over such numbers.
NO_DENORMALS = 0x9FC0


@inlined
def product(matrix: Any, i: int, vector: Rows) -> Lanes:
    """Return entry i of matrix·vector, summed as `ordered_product` does."""
    total = matrix[i, 0] * vector[0]
    for j in range(1, matrix.shape[1]):
        total = total + matrix[i, j] * vector[j]
    return total


@inlined
def largest(vector: Rows, count: int) -> Lanes:
    size = abs(vector[0])
    for i in range(1, count):
        size = max(size, abs(vector[i]))
    return size


@inlined
def weighted(weights: Any, vector: Rows) -> Lanes:
    """Return weights·|vector|."""
    total = weights[0] * abs(vector[0])
    for j in range(1, len(weights)):
        total = total + weights[j] * abs(vector[j])
    return total
