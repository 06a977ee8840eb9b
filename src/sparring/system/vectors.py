"""Steps of kernels that stay in vector registers, which Numba's own loops cannot do.

Arrays are C-contiguous, and nothing is checked.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WORD = 64
NARROW = 64
WIDE = 128 if binding.get_host_cpu_features().get("avx512f") else NARROW
"""The columns that are summed at a time. Eight registers keep the multipliers busy."""


def _adder(columns: int) -> Any:
    @intrinsic  # type: ignore[untyped-decorator]
    def add(_: Any, total, at, matrix, offset, rows, weights, first, end, limit) -> Any:  # type: ignore[no-untyped-def]
        """`total.flat[at + j] += Σ weights[k] matrix[rows[k], offset + j]`, for j below `columns`.

        k goes from `first` until it reaches `end` or `rows[k]` reaches `limit`, and is returned.
        `rows` is int32, and the other arrays are float32.
        """
        whole = types.intp
        return whole(total, whole, matrix, whole, rows, weights, whole, whole, whole), generate

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, lanes = (ir.VectorType(kind, columns) for kind in (ir.FloatType(), ir.IntType(32)))
        total, matrix, rows, weights = (
            context.make_array(signature.args[k])(context, builder, arguments[k])
            for k in (0, 2, 4, 5)
        )
        at, offset, first, end, limit = (arguments[k] for k in (1, 3, 6, 7, 8))
        width = builder.extract_value(matrix.shape, 1)

        def block(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())

        summed = cgutils.alloca_once_value(builder, builder.load(block(total, at), align=4))
        reached = cgutils.alloca_once_value(builder, first)
        with cgutils.for_range(builder, end, start=first) as loop:
            row = builder.sext(builder.load(builder.gep(rows.data, [loop.index])), width.type)
            with builder.if_then(builder.icmp_signed(">=", row, limit)):
                loop.do_break()
            place = builder.add(builder.mul(row, width), offset)
            weight = builder.load(builder.gep(weights.data, [loop.index]))
            weight = builder.insert_element(vector(None), weight, ir.IntType(32)(0))
            weight = builder.shuffle_vector(weight, weight, lanes(None))
            term = builder.load(block(matrix, place), align=4)
            term = builder.fmul(term, weight, flags=["contract"])
            builder.store(builder.fadd(builder.load(summed), term, flags=["contract"]), summed)
            builder.store(builder.add(loop.index, width.type(1)), reached)
        builder.store(builder.load(summed), block(total, at), align=4)
        return builder.load(reached)

    return add


add_narrow, add_wide = _adder(NARROW), _adder(WIDE)


@intrinsic  # type: ignore[untyped-decorator]
def nonzero_bits(_: Any, array, at) -> Any:  # type: ignore[no-untyped-def]
    """A word whose bit j says whether `array.flat[at + j]` is not zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        vector = ir.VectorType(context.get_data_type(array.dtype), WORD)
        place = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        differs = (
            builder.fcmp_unordered if array.dtype in types.real_domain else builder.icmp_signed
        )
        found = differs("!=", builder.load(place, align=1), vector(None))
        return builder.bitcast(found, ir.IntType(WORD))

    return types.uint64(array, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def lowest_bit(_: Any, word) -> Any:  # type: ignore[no-untyped-def]
    """The place of a word's lowest bit that is set."""
    return types.uint64(types.uint64), lambda _, builder, __, given: builder.cttz(
        given[0], cgutils.true_bit
    )
