"""Steps of kernels that stay in vector registers, which Numba's own loops cannot do.

Arrays are C-contiguous, and nothing is checked.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

HAS_AVX512 = bool(binding.get_host_cpu_features().get("avx512f"))
WORD = 64
NARROW = 64
WIDE = 128 if HAS_AVX512 else NARROW
"""The columns that are summed at a time. Eight registers keep the multipliers busy."""
TILE_ROWS = 6
"""Of `NARROW` columns, which fill 24 of AVX-512's 32 registers."""


def _spread(builder: Any, number: Any, columns: int) -> Any:
    vector, lanes = (ir.VectorType(kind, columns) for kind in (ir.FloatType(), ir.IntType(32)))
    first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, lanes(None))


def _block(builder: Any, array: Any, index: Any, columns: int) -> Any:
    vector = ir.VectorType(ir.FloatType(), columns)
    return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())


def _add_term(builder: Any, summed: Any, weight: Any, term: Any) -> None:
    term = builder.fmul(term, _spread(builder, weight, term.type.count), flags=["contract"])
    builder.store(builder.fadd(builder.load(summed), term, flags=["contract"]), summed)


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
        total, matrix, rows, weights = (
            context.make_array(signature.args[k])(context, builder, arguments[k])
            for k in (0, 2, 4, 5)
        )
        at, offset, first, end, limit = (arguments[k] for k in (1, 3, 6, 7, 8))
        width = builder.extract_value(matrix.shape, 1)
        target = _block(builder, total, at, columns)
        summed = cgutils.alloca_once_value(builder, builder.load(target, align=4))
        reached = cgutils.alloca_once_value(builder, first)
        with cgutils.for_range(builder, end, start=first) as loop:
            row = builder.sext(builder.load(builder.gep(rows.data, [loop.index])), width.type)
            with builder.if_then(builder.icmp_signed(">=", row, limit)):
                loop.do_break()
            place = builder.add(builder.mul(row, width), offset)
            weight = builder.load(builder.gep(weights.data, [loop.index]))
            term = builder.load(_block(builder, matrix, place, columns), align=4)
            _add_term(builder, summed, weight, term)
            builder.store(builder.add(loop.index, width.type(1)), reached)
        builder.store(builder.load(summed), target, align=4)
        return builder.load(reached)

    return add


add_narrow, add_wide = _adder(NARROW), _adder(WIDE)


@intrinsic  # type: ignore[untyped-decorator]
def set_tile(_: Any, out, row, column, left, down, across, right) -> Any:  # type: ignore[no-untyped-def]
    """`out[i, j] = Σ left[i × down + k × across] right[k, j]`, from this row and column on.

    That is for `TILE_ROWS` rows, or as many as are left, and `NARROW` columns.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, left, right = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 3, 6)
        )
        row, column, down, across = (arguments[k] for k in (1, 2, 4, 5))
        depth, width = cgutils.unpack_tuple(builder, right.shape)
        last = builder.sub(builder.extract_value(out.shape, 0), row.type(1))
        rows = [builder.add(row, row.type(k)) for k in range(TILE_ROWS)]
        rows = [builder.select(builder.icmp_signed("<", i, last), i, last) for i in rows]
        zeros = ir.VectorType(ir.FloatType(), NARROW)(None)
        sums = [cgutils.alloca_once_value(builder, zeros) for _ in rows]

        def block(array: Any, line: Any) -> Any:
            return _block(builder, array, builder.add(builder.mul(line, width), column), NARROW)

        with cgutils.for_range(builder, depth) as loop:
            term = builder.load(block(right, loop.index), align=4)
            for i, summed in zip(rows, sums, strict=True):
                place = builder.add(builder.mul(i, down), builder.mul(loop.index, across))
                _add_term(builder, summed, builder.load(builder.gep(left.data, [place])), term)
        for i, summed in zip(rows, sums, strict=True):
            builder.store(builder.load(summed), block(out, i), align=4)
        return context.get_dummy_value()

    whole = types.intp
    return types.none(out, whole, whole, left, whole, whole, right), generate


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
