"""Turn generated source straight into LLVM's instructions.

Numba would infer the type of each of thousands of statements, which takes far longer than all the rest of compiling.
Generated source needs none of that: it has only floats, loops over the lanes, and calls of a few functions.
"""

import ast
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from trcv.kernels import tables, vector_math
from trcv.kernels.intrinsics import BLOCK_FUNCTION

_MODULES = {"math": math, "tables": tables, "vector": vector_math}
_FUSABLE = {ast.Add: "fadd", ast.Mult: "fmul"}
_UNFUSED = {"add": "fadd", "multiply": "fmul"}
_DOUBLE, _WORD = ir.DoubleType(), ir.IntType(64)


def block_function(source: str) -> Callable[..., None]:
    """A function for Numba to compile, which does what the one function in ``source`` says."""
    (definition,) = ast.parse(source).body
    assert isinstance(definition, ast.FunctionDef)

    def emit(context: Any, builder: ir.IRBuilder, _: Any, pointers: Sequence[ir.Value]) -> Any:
        # LLVM gives up on checking that many rows do not overlap, and would then not vectorise.
        for argument in builder.function.args:
            argument.add_attribute("noalias")
        names = dict(zip((argument.arg for argument in definition.args.args), pointers, strict=True))
        _Lowering(context, builder, names).statements(definition.body)
        return context.get_dummy_value()

    body = intrinsic(lambda _, numbers, clock, state, noise, out: (BLOCK_FUNCTION, emit))

    def block(numbers: Any, clock: Any, state: Any, noise: Any, out: Any) -> None:
        body(numbers, clock, state, noise, out)

    return block


class _Lowering:
    def __init__(self, context: Any, builder: ir.IRBuilder, names: dict[str, ir.Value]) -> None:
        self._context, self._builder, self._names = context, builder, names
        self._implementation = cache(self._resolve)

    def statements(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            match statement:
                case ast.For(target=ast.Name(index), iter=ast.Call(args=[count]), body=body):
                    with cgutils.for_range(self._builder, self._value(count)) as loop:
                        self._names[index] = loop.index
                        self.statements(body)
                case ast.Assign(targets=[ast.Name(name)], value=value):
                    self._names[name] = self._value(value)
                case ast.Assign(targets=[ast.Subscript() as place], value=value):
                    self._builder.store(self._value(value), self._address(place))
                case _:
                    raise NotImplementedError(ast.unparse(statement))

    def _address(self, place: ast.Subscript) -> ir.Value:
        return self._builder.gep(self._value(place.value), [self._value(place.slice)], inbounds=True)

    def _value(self, node: ast.expr) -> ir.Value:
        builder = self._builder
        match node:
            case ast.Name(name):
                return self._names[name]
            case ast.Constant(number):
                return _WORD(number) if isinstance(number, int) else _DOUBLE(number)
            case ast.Attribute(attr="inf"):
                return _DOUBLE(math.inf)
            case ast.UnaryOp(ast.USub(), operand):
                return _DOUBLE(-self._value(operand).constant)
            case ast.Subscript():
                return builder.load(self._address(node))
            case ast.BinOp(ast.Constant(int(offset)), ast.Add(), index):
                return builder.add(_WORD(offset), self._value(index))
            case ast.BinOp(left, ast.Div(), right):
                return builder.fdiv(self._value(left), self._value(right))
            case ast.BinOp(left, ast.BitOr(), right):
                return builder.or_(self._value(left), self._value(right))
            case ast.BinOp(left, operator, right):
                operation = getattr(builder, _FUSABLE[type(operator)])
                return operation(self._value(left), self._value(right), flags=["contract"])
            case ast.Call(ast.Name(name), arguments) if name in _UNFUSED:
                return getattr(builder, _UNFUSED[name])(*map(self._value, arguments))
            case ast.Compare(left, [ast.LtE()], [right]):
                return builder.fcmp_ordered("<=", self._value(left), self._value(right))
            case ast.Call(ast.Name("choose"), arguments):
                return builder.select(*map(self._value, arguments))
            case ast.Call(ast.Name("abs"), arguments):
                return self._call(abs, arguments)
            case ast.Call(ast.Attribute(ast.Name(module), name), arguments):
                return self._call(getattr(_MODULES[module], name), arguments)
        raise NotImplementedError(ast.unparse(node))

    def _call(self, function: Callable[..., Any], arguments: list[ast.expr]) -> ir.Value:
        values = [self._value(argument) for argument in arguments]
        kinds = {_DOUBLE: types.float64, _WORD: types.int64}
        signature = tuple(kinds.get(value.type, BLOCK_FUNCTION.args[0]) for value in values)
        return self._implementation(function, signature)(self._builder, values)

    def _resolve(self, function: Callable[..., Any], kinds: tuple[types.Type, ...]) -> Any:
        typing = self._context.typing_context
        kind = typing.resolve_value_type(function)
        return self._context.get_function(kind, kind.get_call_type(typing, kinds, {}))
