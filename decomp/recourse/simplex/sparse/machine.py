"""What compiled code needs and Python has no words for: a struct at an address, and the bits of a word."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from decomp.recourse.simplex.sparse.structs import Struct, element, is_struct

_WORD = ir.IntType(64)


class _StructType(types.Type):
    def __init__(self, struct: type[Struct]) -> None:
        self.struct = struct
        super().__init__(struct.__name__)

    def field(self, name: str) -> Any:
        kind = self.struct.__annotations__[name]
        if is_struct(kind):
            return _StructType(kind)
        return types.int64 if kind is int else types.CPointer(from_dtype(element(kind)))


@register_model(_StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: _StructType, name: str) -> Any:  # type: ignore[override]
        return kind.field(name)


@lower_getattr_generic(_StructType)
def _read(context: Any, builder: Any, kind: _StructType, table: Any, name: str) -> Any:
    place, field = builder.gep(table, [_WORD(kind.struct.offsets[name])]), kind.field(name)
    if isinstance(field, _StructType):
        return place
    value = builder.load(builder.bitcast(place, context.get_value_type(field).as_pointer()))
    if isinstance(field, types.CPointer):  # only Python moves arrays, so a loop need not look again
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(_StructType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (kind, given), (table, value) = signature.args, arguments
    place = builder.gep(table, [_WORD(kind.struct.offsets[name])])
    builder.store(context.cast(builder, value, given, types.int64), place)


def opener(struct: type[Struct]) -> Any:
    """A compiled function that takes the `address` of such a struct, and returns the struct."""

    def opened(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], _WORD.as_pointer())

        return _StructType(struct)(types.int64), generate

    return intrinsic(opened)


def _float_bits(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], _WORD)

    return types.int64(types.float64), generate


def _lowest_bit(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.int64(types.int64), generate


def _highest_bit(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = builder.ctlz(arguments[0], context.get_constant(types.boolean, True))
        return builder.sub(context.get_constant(types.int64, 63), zeros)

    return types.int64(types.int64), generate


float_bits: Any = intrinsic(_float_bits)
lowest_bit: Any = intrinsic(_lowest_bit)
highest_bit: Any = intrinsic(_highest_bit)
signed: Any = np.int64
"""For an index that a loop counts up, lest mixing widths make it a float."""
