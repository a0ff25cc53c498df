"""The few machine operations that Numba does not offer."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from trcv.kernels.jit import LANES

_DOUBLE = ir.DoubleType()
_POINTER = types.CPointer(types.float64)

# Every generated function is (numbers, clock, state, noise, out), on one block of lanes.
BLOCK_FUNCTION = types.void(*[_POINTER] * 5)


def _fused(builder: ir.IRBuilder, name: str, *operands: ir.Value) -> ir.Value:
    function = builder.module.declare_intrinsic(name, [_DOUBLE], ir.FunctionType(_DOUBLE, [_DOUBLE] * 3))
    return builder.call(function, operands)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c with one rounding, on any processor."""
    return types.float64(*[types.float64] * 3), lambda _, builder, __, values: _fused(builder, "llvm.fma", *values)


@intrinsic
def bits_of(_: Any, x: Any) -> Any:
    return types.int64(types.float64), lambda _, builder, __, values: builder.bitcast(values[0], ir.IntType(64))


@intrinsic
def float_from(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda _, builder, __, values: builder.bitcast(values[0], _DOUBLE)


@intrinsic
def choose(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """A choice without a branch, so that the loop around it still vectorises."""
    signature = types.float64(types.boolean, types.float64, types.float64)
    return signature, lambda _, builder, __, values: builder.select(*values)


def polynomial(coefficients: list[float]) -> Callable[[float], float]:
    """An unrolled polynomial, constant term first. Its even and odd halves run side by side to hide latency."""

    def emit(_: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        square = builder.fmul(values[0], values[0])
        halves = []
        for half in (coefficients[1::2], coefficients[0::2]):
            total = _DOUBLE(float(half[-1]))
            for coefficient in reversed(half[:-1]):
                total = _fused(builder, "llvm.fmuladd", total, square, _DOUBLE(float(coefficient)))
            halves.append(total)
        return _fused(builder, "llvm.fmuladd", halves[0], values[0], halves[1])

    return intrinsic(lambda _, x: (types.float64(types.float64), emit))


@intrinsic
def four_quadratics(_: Any, table: Any, places: Any, values: Any, first: Any) -> Any:
    """Replace four ``values`` x, from ``first`` on, by a + x (b + x c), each with the row (a, b, c, 0) at its place.

    One load a row takes half the time of the three gathers that LLVM would make of a plain loop.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        arrays = zip(signature.args, arguments[:3], strict=False)
        table, places, values = (context.make_array(kind)(context, builder, array).data for kind, array in arrays)
        four, first = ir.VectorType(_DOUBLE, 4), arguments[3]
        rows, columns = builder.bitcast(table, four.as_pointer()), [ir.Constant(four, ir.Undefined)] * 3
        for lane in map(first.type, range(4)):
            place = builder.load(builder.gep(places, [builder.add(first, lane)]))
            row = builder.load(builder.gep(rows, [place]), align=8)
            entries = (builder.extract_element(row, first.type(power)) for power in range(3))
            columns = [builder.insert_element(*pair, lane) for pair in zip(columns, entries, strict=True)]
        target = builder.bitcast(builder.gep(values, [first]), four.as_pointer())
        x, total = builder.load(target, align=8), columns[2]
        for column in columns[1::-1]:
            total = builder.fadd(builder.fmul(total, x, flags=["contract"]), column, flags=["contract"])
        builder.store(total, target, align=8)
        return context.get_dummy_value()

    return types.void(table, places, values, types.int64), emit


def _row_on_stack(kind: types.Type) -> Callable[[], np.ndarray]:
    row_type = types.Array(kind, 1, "C")

    def emit(context: Any, builder: ir.IRBuilder, *_: Any) -> ir.Value:
        data = cgutils.alloca_once(builder, context.get_data_type(kind), LANES)
        data.align = 64
        row = context.make_array(row_type)(context, builder)
        length, stride = (context.get_constant(types.intp, value) for value in (LANES, 8))
        context.populate_array(row, data=data, shape=[length], strides=[stride], itemsize=stride, meminfo=None)
        return row._getvalue()

    return intrinsic(lambda _: (row_type(), emit))


# A row of LANES numbers that lasts until the function returns. LLVM knows that it overlaps nothing.
row_of_floats, row_of_words = _row_on_stack(types.float64), _row_on_stack(types.int64)


@intrinsic
def call_block(_: Any, address: Any, numbers: Any, clock: Any, state: Any, noise: Any, out: Any) -> Any:
    """Call a generated function by its address, so that the loops around it are compiled once for all problems."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[1:], values[1:], strict=True)
        ]
        function = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), arguments)
        return context.get_dummy_value()

    return types.void(types.int64, numbers, clock, state, noise, out), emit
