"""The two innermost operations, written on vectors of 16 floats.

LLVM lowers them to the widest registers that the processor has. Left to itself it takes half that width
for the first, and does the second one number at a time.
"""

from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mwbench.models.emissivity.fdtd.averaging import COATING, METAL, MIXED
from mwbench.models.emissivity.fdtd.domain import LANES

WIDTH = LANES // 2  # couplings in a row: a component has 8 neighbours, and at a Bloch wall takes more rows

# Added to every curl: without it the front of the wave is denormal numbers, which are very slow.
DITHER = 1e-25

_INDEX = ir.IntType(64)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_BYTES = ir.VectorType(ir.IntType(8), LANES)
_PAIRS = ir.VectorType(ir.DoubleType(), WIDTH)
_FAST = ("fast",)


def _update_lanes(_typing: Any, values: Any, kinds: Any, other: Any, places: Any, numbers: Any) -> Any:
    """With places (own, a, b, c, d) and numbers (along, against, keep, gain), for `LANES` entries:

        values[own] = keep values[own] + gain (along (other[a] - other[b]) - against (other[c] - other[d]))

    (keep, gain) are the coating's. They are (1, 1) in AIR, (1, 0) in METAL and (0, 1) where MIXED.
    """
    return types.void(values, kinds, other, places, numbers), partial(_generate_update, all_air=False)


def _update_air(_typing: Any, values: Any, kinds: Any, other: Any, places: Any, numbers: Any) -> Any:
    """The same, for entries that are all AIR."""
    return types.void(values, kinds, other, places, numbers), partial(_generate_update, all_air=True)


def _generate_update(context: Any, builder: Any, signature: Any, arguments: Any, *, all_air: bool) -> None:
    values, kinds, other = _data(context, builder, signature, arguments)
    own, *sources = cgutils.unpack_tuple(builder, arguments[3])
    along, against, keep, gain = (_spread(builder, x) for x in cgutils.unpack_tuple(builder, arguments[4]))
    a, b, c, d = (builder.load(_at(builder, other, place, _FLOATS), align=4) for place in sources)

    def add_product(total: Any, factor: Any, value: Any) -> Any:
        return builder.fadd(total, builder.fmul(factor, value, flags=_FAST), flags=_FAST)

    curl = add_product(add_product(_FLOATS(DITHER), along, builder.fsub(a, b)), against, builder.fsub(d, c))
    target = _at(builder, values, own, _FLOATS)
    old = builder.load(target, align=4)
    if all_air:
        builder.store(builder.fadd(old, curl), target, align=4)
        return
    kind = builder.load(_at(builder, kinds, own, _BYTES), align=1)

    def where(wanted: int, chosen: Any, otherwise: Any) -> Any:
        return builder.select(builder.icmp_unsigned("==", kind, _BYTES(wanted)), chosen, otherwise)

    keep = where(COATING, keep, where(MIXED, _FLOATS(0.0), _FLOATS(1.0)))
    gain = where(COATING, gain, where(METAL, _FLOATS(0.0), _FLOATS(1.0)))
    builder.store(add_product(builder.fmul(keep, old), gain, curl), target, align=4)


def _coupled_sum(_typing: Any, weights: Any, columns: Any, flux: Any, _row: Any) -> Any:
    """The sum over a row's `WIDTH` entries of K0 D + K1 U; `weights` and `flux` hold those pairs."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        weights, columns, flux = _data(context, builder, signature, arguments)
        first = builder.mul(arguments[3], _INDEX(WIDTH))
        flux, gathered = builder.bitcast(flux, _PAIRS.element.as_pointer()), _PAIRS(None)
        for entry in range(WIDTH):
            column = builder.load(builder.gep(columns, [builder.add(first, _INDEX(entry))]))
            pair = builder.load(builder.gep(flux, [builder.zext(column, _INDEX)]), align=4)
            gathered = builder.insert_element(gathered, pair, _INDEX(entry))
        row = builder.load(_at(builder, weights, builder.add(first, first), _FLOATS), align=4)
        products = builder.fmul(row, builder.bitcast(gathered, _FLOATS))
        summing = ir.FunctionType(_FLOATS.element, [_FLOATS.element, _FLOATS])
        total = cgutils.get_or_insert_function(
            builder.module, summing, f"llvm.vector.reduce.fadd.v{LANES}f32"
        )
        return builder.call(total, [_FLOATS.element(0), products], fastmath=_FAST)

    return types.float32(weights, columns, flux, types.int64), generate


def _data(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Pointers to the data of the first three arguments, which are contiguous arrays."""
    pairs = zip(signature.args[:3], arguments[:3], strict=True)
    return [context.make_array(kind)(context, builder, array).data for kind, array in pairs]


def _at(builder: Any, data: Any, place: Any, vector: Any) -> Any:
    return builder.bitcast(builder.gep(data, [place]), vector.as_pointer())


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_FLOATS(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


update_air = intrinsic(_update_air)
update_lanes = intrinsic(_update_lanes)
coupled_sum = intrinsic(_coupled_sum)
