"""The inner loop of a sparse product, with its sums in vector registers.

Numba's own loops store each partial sum and load it again. That doubles the time of the product,
and makes a whole league in Hanabi a tenth slower. LLVM fits the vectors to any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

BLOCK = 64
"""The columns that are summed at a time. Eight registers keep the multipliers busy."""


@intrinsic  # type: ignore[untyped-decorator]
def add_block(_: Any, total, at, matrix, offset, rows, weights, first, end, limit) -> Any:  # type: ignore[no-untyped-def]
    """`total.flat[at + j] += Σ weights[k] matrix[rows[k], offset + j]`, for j below `BLOCK`.

    k goes from `first` until it reaches `end` or `rows[k]` reaches `limit`, and is returned.
    `rows` is int32, and the other arrays are float32. All are C-contiguous, and nothing is checked.
    """
    whole = types.intp
    return whole(total, whole, matrix, whole, rows, weights, whole, whole, whole), _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    total, matrix, rows, weights = (
        context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2, 4, 5)
    )
    at, offset, first, end, limit = (arguments[k] for k in (1, 3, 6, 7, 8))
    vector, lanes = (ir.VectorType(kind, BLOCK) for kind in (ir.FloatType(), ir.IntType(32)))

    def block(array: Any, index: Any) -> Any:
        return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())

    def in_every_lane(number: Any) -> Any:
        single = builder.insert_element(vector(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(single, single, lanes(None))

    width, target = builder.extract_value(matrix.shape, 1), block(total, at)
    summed = cgutils.alloca_once_value(builder, builder.load(target, align=4))
    reached = cgutils.alloca_once_value(builder, first)
    with cgutils.for_range(builder, end, start=first) as loop:
        row = builder.sext(builder.load(builder.gep(rows.data, [loop.index])), width.type)
        with builder.if_then(builder.icmp_signed(">=", row, limit)):
            loop.do_break()
        term = builder.load(block(matrix, builder.add(builder.mul(row, width), offset)), align=4)
        weight = builder.load(builder.gep(weights.data, [loop.index]))
        term = builder.fmul(term, in_every_lane(weight), flags=["contract"])
        builder.store(builder.fadd(builder.load(summed), term, flags=["contract"]), summed)
        builder.store(builder.add(loop.index, width.type(1)), reached)
    builder.store(builder.load(summed), target, align=4)
    return builder.load(reached)
