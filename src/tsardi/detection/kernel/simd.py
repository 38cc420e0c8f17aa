"""Arithmetic on packs, as LLVM instructions. They are plain vectors, so they suit any processor."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from tsardi.detection.kernel.packing import LEAST_OUTSIDE
from tsardi.detection.kernel.strips import PACK

_INDEX = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), PACK)
ZEROS = ir.Constant(_FLOATS, [0.0] * PACK)


@contextmanager
def each_pack(builder: Any, size: Any) -> Iterator[Any]:
    """Loop over the first lane of each pack, up to a `size` above 0."""
    before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    at = builder.phi(size.type)
    at.add_incoming(size.type(0), before)
    yield at
    # `at + PACK`, in a form that keeps the compiler from unrolling these short loops.
    following = builder.add(builder.or_(at, size.type(PACK - 1)), size.type(1))
    at.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, size), body, after)
    builder.position_at_end(after)


def load(builder: Any, lanes: Any, at: Any, lane: Any) -> Any:
    """The pack at `at` from the pointer `lanes`, whose type is `lane`."""
    pack = ir.VectorType(lane, PACK)
    return builder.load(builder.bitcast(builder.gep(lanes, [at]), pack.as_pointer()), align=4)


def store(builder: Any, lanes: Any, at: Any, pack: Any) -> None:
    builder.store(pack, builder.bitcast(builder.gep(lanes, [at]), pack.type.as_pointer()), align=4)


def filled(lane: Any, value: float) -> Any:
    return ir.Constant(ir.VectorType(lane, PACK), [value] * PACK)


def extreme(builder: Any, direction: str, a: Any, b: Any) -> Any:
    """The larger (">") or the smaller ("<") of each two lanes; that of `b` where `a` is NaN."""
    return builder.select(builder.fcmp_ordered(direction, a, b), a, b)


def significance(builder: Any, boxes: Any, inverse_total: Any, features: list[str]) -> Any:
    """``s / sqrt(w (1 - w inverse_total))`` for each box of a pack; NaN for an empty one."""
    lane = boxes.type.element
    upper = builder.ashr(boxes, filled(lane, lane.width // 2))
    lower = builder.and_(boxes, filled(lane, 2 ** (lane.width // 2) - 1))
    signal, weight = (
        builder.sitofp(builder.trunc(part, ir.VectorType(_INDEX, PACK)), _FLOATS)
        for part in (upper, lower)
    )
    if inverse_total is not None:
        inverse = _pick(
            builder, builder.insert_element(ZEROS, inverse_total, _INDEX(0)), [0] * PACK
        )
        inside = builder.fmul(weight, inverse, flags=("contract",))
        outside = builder.fsub(filled(_FLOATS.element, 1.0), inside, flags=("contract",))
        least = filled(_FLOATS.element, LEAST_OUTSIDE)
        weight = builder.fmul(weight, extreme(builder, ">", outside, least))
    return builder.fmul(signal, _inverse_root(builder, weight, features))


def largest_squares(builder: Any, highest: Any, lowest: Any) -> Any:
    """Two floats: the squares of the highest lane of one pack, and of the lowest of the other."""
    first, second, size = highest, builder.fneg(lowest), PACK
    while size > 1:
        even, odd = (_lanes(list(range(start, 2 * size, 2))) for start in (0, 1))
        both = (builder.shuffle_vector(first, second, lanes) for lanes in (even, odd))
        merged = extreme(builder, ">", *both)
        size //= 2
        first, second = (_pick(builder, merged, list(range(at, at + size))) for at in (0, size))
    return builder.fmul(merged, merged)


def _lanes(numbers: list[int]) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, len(numbers)), numbers)


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _lanes(lanes))


def _inverse_root(builder: Any, values: Any, features: list[str]) -> Any:
    """To 11 bits or more. A division would take longer than all the rest of the loop."""
    if "+avx512f" in features:
        return _call(builder, "x86.avx512.rsqrt14.ps.512", values, values, ir.IntType(16)(-1))
    if "+avx" in features:
        lanes = list(range(PACK))
        halves = (_pick(builder, values, half) for half in (lanes[:8], lanes[8:]))
        low, high = (_call(builder, "x86.avx.rsqrt.ps.256", half) for half in halves)
        return builder.shuffle_vector(low, high, _lanes(lanes))
    return builder.fdiv(filled(_FLOATS.element, 1.0), _call(builder, f"sqrt.v{PACK}f32", values))


def _call(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(args[0].type, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), args)
