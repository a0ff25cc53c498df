"""The inner products on rows of lanes, written with LLVM's vector types.

Left to itself, LLVM checks the rows for overlap on every pass and keeps sums in memory, which takes three times as
long. It splits these wide vectors into whatever the processor has. Every array here is C-contiguous float64.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from trcv.kernels.jit import LANES

_WIDTH = 32  # lanes whose sums fit in the registers
TILE = (3, 4)  # inner products that are summed together: they and their operands just fill 16 registers
TABLE_WIDTH = 4  # a table's rows, and the rows that they multiply, are padded with zeros to a multiple of this


class _Vectors:
    """Loads, stores and multiply-adds of ``width`` neighbouring numbers."""

    def __init__(self, builder: ir.IRBuilder, width: int) -> None:
        self._builder, self.type = builder, ir.VectorType(ir.DoubleType(), width)

    def _at(self, data: ir.Value, offsets: tuple[ir.Value | int, ...]) -> ir.Value:
        for offset in offsets:
            data = self._builder.gep(data, [ir.IntType(64)(offset) if isinstance(offset, int) else offset])
        return self._builder.bitcast(data, self.type.as_pointer())

    def load(self, data: ir.Value, *offsets: ir.Value | int) -> ir.Value:
        return self._builder.load(self._at(data, offsets), align=8)

    def store(self, value: ir.Value, data: ir.Value, *offsets: ir.Value | int) -> None:
        self._builder.store(value, self._at(data, offsets), align=8)

    def shuffle(self, left: ir.Value, right: ir.Value, places: list[int]) -> ir.Value:
        return self._builder.shuffle_vector(left, right, ir.VectorType(ir.IntType(32), len(places))(places))

    def repeat(self, number: ir.Value) -> ir.Value:
        first = self._builder.insert_element(self.type(None), number, ir.IntType(32)(0))
        return self.shuffle(first, first, [0] * self.type.count)

    def new_sum(self) -> ir.Value:
        return cgutils.alloca_once_value(self._builder, self.type(None))

    def add_product(self, total: ir.Value, left: ir.Value, right: ir.Value) -> None:
        builder, flags = self._builder, ("contract",)
        builder.store(builder.fadd(builder.load(total), builder.fmul(left, right, flags=flags), flags=flags), total)


def _on_arrays(emit: Callable[..., None], *kinds: Any) -> Any:
    def codegen(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        arrays = (context.make_array(kind)(context, builder, value) for kind, value in zip(kinds, values, strict=True))
        emit(builder, *arrays)
        return context.get_dummy_value()

    assert all(kind.layout == "C" and kind.dtype == types.float64 for kind in kinds)
    return types.void(*kinds), codegen


def _times(builder: ir.IRBuilder, index: ir.Value, factor: int) -> ir.Value:
    return builder.mul(index, index.type(factor))


@intrinsic
def multiply_rows(_: Any, left: Any, right: Any, out: Any) -> Any:
    """out = left · right."""

    def emit(builder: ir.IRBuilder, left: Any, right: Any, out: Any) -> None:
        vectors = _Vectors(builder, _WIDTH // 2)
        for lane in range(0, LANES, _WIDTH // 2):
            vectors.store(builder.fmul(vectors.load(left.data, lane), vectors.load(right.data, lane)), out.data, lane)

    return _on_arrays(emit, left, right, out)


@intrinsic
def combine_rows(_: Any, weights: Any, rows: Any, out: Any) -> Any:
    """out = Σ_i weights[i] · rows[i]."""

    def emit(builder: ir.IRBuilder, weights: Any, rows: Any, out: Any) -> None:
        vectors = _Vectors(builder, _WIDTH)
        for lane in range(0, LANES, _WIDTH):
            total = vectors.new_sum()
            with cgutils.for_range(builder, weights.nitems) as loop:
                weight = vectors.repeat(builder.load(builder.gep(weights.data, [loop.index])))
                vectors.add_product(total, weight, vectors.load(rows.data, _times(builder, loop.index, LANES), lane))
            vectors.store(builder.load(total), out.data, lane)

    return _on_arrays(emit, weights, rows, out)


@intrinsic
def combine_by_table(_: Any, table: Any, choices: Any, rows: Any, out: Any) -> Any:
    """out[lane] = Σ_i table[int(choices[lane]), i] · rows[i, lane]. Four lanes' entries are transposed at a time."""

    def emit(builder: ir.IRBuilder, table: Any, choices: Any, rows: Any, out: Any) -> None:
        vectors, size = _Vectors(builder, TABLE_WIDTH), builder.extract_value(table.shape, 1)
        with cgutils.for_range(builder, size.type(LANES // TABLE_WIDTH)) as lanes:
            lane = _times(builder, lanes.index, TABLE_WIDTH)
            chosen = (builder.load(builder.gep(choices.data, [builder.add(lane, lane.type(i))])) for i in range(4))
            starts = [builder.mul(builder.fptosi(choice, size.type), size) for choice in chosen]
            totals = [vectors.new_sum() for _ in starts]
            with cgutils.for_range(builder, builder.udiv(size, size.type(TABLE_WIDTH))) as loop:
                first = _times(builder, loop.index, TABLE_WIDTH)
                a, b, c, d = (vectors.load(table.data, start, first) for start in starts)
                for i, total in enumerate(totals):
                    pair = [i % 2, 4 + i % 2, 2 + i % 2, 6 + i % 2]
                    half = [0, 1, 4, 5] if i < 2 else [2, 3, 6, 7]
                    column = vectors.shuffle(vectors.shuffle(a, b, pair), vectors.shuffle(c, d, pair), half)
                    row = vectors.load(rows.data, _times(builder, first, LANES), i * LANES, lane)
                    vectors.add_product(total, column, row)
            a, b, c, d = map(builder.load, totals)
            vectors.store(builder.fadd(builder.fadd(a, b), builder.fadd(c, d)), out.data, lane)

    return _on_arrays(emit, table, choices, rows, out)


@intrinsic
def add_tile(_: Any, left: Any, right: Any, first: Any, second: Any, third: Any) -> Any:
    """Add the inner products of three rows from ``left`` on with four from ``right`` on to three rows of sums."""

    def emit(builder: ir.IRBuilder, left: Any, right: Any, *sums: Any) -> None:
        vectors = _Vectors(builder, TILE[1])
        totals = [[vectors.new_sum() for _ in range(TILE[1])] for _ in sums]
        with cgutils.for_range(builder, ir.IntType(64)(LANES // TILE[1])) as loop:
            lane = _times(builder, loop.index, TILE[1])
            lefts = [vectors.load(left.data, i * LANES, lane) for i in range(TILE[0])]
            for j in range(TILE[1]):
                column = vectors.load(right.data, j * LANES, lane)
                for row, value in zip(totals, lefts, strict=True):
                    vectors.add_product(row[j], value, column)

        def halved(a: ir.Value, b: ir.Value) -> ir.Value:
            return builder.fadd(vectors.shuffle(a, b, [0, 2, 4, 6]), vectors.shuffle(a, b, [1, 3, 5, 7]))

        for row, out in zip(totals, sums, strict=True):
            a, b, c, d = map(builder.load, row)
            vectors.store(builder.fadd(vectors.load(out.data), halved(halved(a, b), halved(c, d))), out.data)

    return _on_arrays(emit, left, right, first, second, third)
