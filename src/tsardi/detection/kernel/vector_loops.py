"""The fold's inner loops, a pack at a time. `plain_loops` says what each does.

They are a few dozen steps long, and on those the compiler's own vectoriser spends most of the time
in alias checks and scalar tails. So they are written in LLVM's terms, through numba's internals.
They obey numba's bounds checks.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from tsardi.detection.kernel import simd
from tsardi.detection.kernel.blocks import MAX_CHILDREN
from tsardi.detection.kernel.strips import PACK

_INDEX = types.intp


class _Array:
    """A flat array of integers, in the code that is being written."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self.context, self.builder = context, builder
        self.array = context.make_array(kind)(context, builder, value)
        self.lane = context.get_value_type(kind.dtype)

    def pointer(self, start: Any, size: Any) -> Any:
        """To the packs that hold `size` lanes from `start` on."""
        builder = self.builder
        if self.context.enable_boundscheck:
            last = builder.or_(builder.sub(size, size.type(1)), size.type(PACK - 1))
            for index in (start, builder.add(start, last)):
                cgutils.do_boundscheck(self.context, builder, index, self.array.nitems)
        return builder.gep(self.array.data, [start])

    def __getitem__(self, index: int) -> Any:
        return self.builder.load(cgutils.gep(self.builder, self.array.data, index))


def _with_arrays(write: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arguments = (
            _Array(context, builder, kind, value) if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, args, strict=True)
        )
        return write(builder, *arguments)

    return generate


@intrinsic
def clear(_: Any, profiles: Any, target: Any, size: Any) -> Any:
    def write(builder: Any, profiles: _Array, target: Any, size: Any) -> None:
        lanes = profiles.pointer(target, size)
        with simd.each_pack(builder, size) as at:
            simd.store(builder, lanes, at, simd.filled(profiles.lane, 0))

    return types.void(profiles, _INDEX, _INDEX), _with_arrays(write)


@intrinsic
def copy_pack(_: Any, profiles: Any, start: Any, target: Any) -> Any:
    def write(builder: Any, profiles: _Array, start: Any, target: Any) -> None:
        first, size = start.type(0), start.type(PACK)
        pack = simd.load(builder, profiles.pointer(start, size), first, profiles.lane)
        simd.store(builder, profiles.pointer(target, size), first, pack)

    return types.void(profiles, _INDEX, _INDEX), _with_arrays(write)


@intrinsic
def add(_: Any, source: Any, start: Any, profiles: Any, target: Any, size: Any) -> Any:
    def write(
        builder: Any, source: _Array, start: Any, profiles: _Array, target: Any, size: Any
    ) -> None:
        both = source.pointer(start, size), profiles.pointer(target, size)
        with simd.each_pack(builder, size) as at:
            total = builder.add(*(simd.load(builder, lanes, at, source.lane) for lanes in both))
            simd.store(builder, both[1], at, total)

    return types.void(source, _INDEX, profiles, _INDEX, _INDEX), _with_arrays(write)


@intrinsic
def merge(_: Any, profiles: Any, reads: Any, count: Any, size: Any, target: Any) -> Any:
    def write(
        builder: Any, profiles: _Array, reads: _Array, count: Any, size: Any, target: Any
    ) -> None:
        def loop(builder: Any, size: Any, target: Any, *children: Any) -> None:
            with simd.each_pack(builder, size) as at:
                simd.store(builder, target, at, _sum(builder, children, at, profiles.lane))
            builder.ret_void()

        for children in _for_each_count(builder, profiles, reads, count, size):
            _call_apart(
                builder, loop, ir.VoidType(), size, profiles.pointer(target, size), *children
            )

    return types.void(profiles, reads, _INDEX, _INDEX, _INDEX), _with_arrays(write)


@intrinsic
def best_boxes(_: Any, profiles: Any, reads: Any, count: Any, size: Any, inverse: Any) -> Any:
    def write(
        builder: Any, profiles: _Array, reads: _Array, count: Any, size: Any, inverse: Any
    ) -> Any:
        context, pair = profiles.context, ir.VectorType(ir.FloatType(), 2)
        loop = partial(_score, profiles.lane, context.codegen().magic_tuple()[2].split(","))
        result = cgutils.alloca_once(builder, pair)
        for children in _for_each_count(builder, profiles, reads, count, size):
            builder.store(_call_apart(builder, loop, pair, size, inverse, *children), result)
        powers = [builder.extract_element(builder.load(result), size.type(n)) for n in range(2)]
        return cgutils.pack_array(builder, powers)

    powers = types.UniTuple(types.float32, 2)
    return powers(profiles, reads, _INDEX, _INDEX, types.float32), _with_arrays(write)


def _score(
    lane: Any, features: list[str], builder: Any, size: Any, inverse: Any, *children: Any
) -> None:
    highest, lowest = (cgutils.alloca_once_value(builder, simd.ZEROS) for _ in range(2))
    with builder.if_else(builder.fcmp_ordered(">", inverse, inverse.type(0))) as branches:
        for branch, inverse_total in zip(branches, (inverse, None), strict=True):
            with branch, simd.each_pack(builder, size) as at:
                boxes = _sum(builder, children, at, lane)
                sigma = simd.significance(builder, boxes, inverse_total, features)
                for best, direction in ((highest, ">"), (lowest, "<")):
                    builder.store(simd.extreme(builder, direction, sigma, builder.load(best)), best)
    builder.ret(simd.largest_squares(builder, builder.load(highest), builder.load(lowest)))


def _for_each_count(
    builder: Any, profiles: _Array, reads: _Array, count: Any, size: Any
) -> Iterator[list[Any]]:
    """Write a branch for each count of children, so that all their places stay in registers.

    The first child is a pointer. The others are pointers for before and after they go round, and
    the lane at which they do.
    """
    done = builder.append_basic_block()
    switch = builder.switch(count, done)
    for number in range(1, MAX_CHILDREN + 1):
        switch.add_case(count.type(number), case := builder.append_basic_block())
        builder.position_at_end(case)
        children = [profiles.pointer(reads[0], size)]
        for child in range(1, number):
            start = profiles.pointer(reads[2 * child], builder.add(size, size.type(PACK)))
            turn = builder.sub(size, shift := reads[2 * child + 1])
            children += [builder.gep(start, [shift]), builder.gep(start, [builder.neg(turn)]), turn]
        yield children
        builder.branch(done)
    builder.position_at_end(done)


def _sum(builder: Any, children: tuple[Any, ...], at: Any, lane: Any) -> Any:
    total = simd.load(builder, children[0], at, lane)
    for before, after, turn in zip(children[1::3], children[2::3], children[3::3], strict=True):
        lanes = builder.select(builder.icmp_signed("<", at, turn), before, after)
        total = builder.add(total, simd.load(builder, lanes, at, lane))
    return total


def _call_apart(builder: Any, write: Callable[..., None], returned: Any, *args: Any) -> Any:
    """Write a loop as a function of its own: within the fold it would run out of registers."""
    kind = ir.FunctionType(returned, [arg.type for arg in args])
    function = ir.Function(builder.module, kind, builder.module.get_unique_name("loop"))
    function.linkage = "internal"
    function.attributes.add("noinline")
    write(ir.IRBuilder(function.append_basic_block()), *function.args)
    return builder.call(function, args)
