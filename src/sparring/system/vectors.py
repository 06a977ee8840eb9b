"""A sum of weighted rows that stays in vector registers, which Numba's own loops cannot do."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

BLOCK = 64
"""The columns that are summed at a time. They fill eight registers of AVX2, or four of AVX-512."""


@intrinsic  # type: ignore[untyped-decorator]
def add_weighted_rows(_: Any, total, at, matrix, offset, rows, weights, first, end) -> Any:  # type: ignore[no-untyped-def]
    """In a kernel: `total.flat[at + j] += Σ weights[k] matrix[rows[k], offset + j]`.

    That is for j below `BLOCK`, and for k from `first` up to `end`. Arrays are C-contiguous, `rows`
    is int32, and the others are float32. Nothing is checked.
    """
    whole = types.intp
    signature = types.void(total, whole, matrix, whole, rows, weights, whole, whole)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        vector, lanes = ir.VectorType(ir.FloatType(), BLOCK), ir.VectorType(ir.IntType(32), BLOCK)
        total, matrix, rows, weights = (
            context.make_array(signature.args[k])(context, builder, arguments[k])
            for k in (0, 2, 4, 5)
        )
        at, offset, first, end = (arguments[k] for k in (1, 3, 6, 7))
        width = builder.extract_value(matrix.shape, 1)

        def block(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())

        summed = cgutils.alloca_once_value(builder, builder.load(block(total, at), align=4))
        with cgutils.for_range(builder, end, start=first) as loop:
            row = builder.sext(builder.load(builder.gep(rows.data, [loop.index])), width.type)
            term = builder.load(
                block(matrix, builder.add(builder.mul(row, width), offset)), align=4
            )
            weight = builder.load(builder.gep(weights.data, [loop.index]))
            weight = builder.insert_element(vector(None), weight, ir.IntType(32)(0))
            term = builder.fmul(
                term, builder.shuffle_vector(weight, weight, lanes(None)), flags=["contract"]
            )
            builder.store(builder.fadd(builder.load(summed), term, flags=["contract"]), summed)
        builder.store(builder.load(summed), block(total, at), align=4)

    return signature, generate
