"""How compiled loops reach the routines of blas.py: through SciPy's BLAS and LAPACK.

Numba's own `np.dot` can neither add to its output nor take a block of a matrix. Fortran sees each of our matrices
transposed, so factors change places, and a lower triangle is an upper one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import get_cython_function_address, intrinsic, overload, register_jitable

from stnrsfm.numerics import Array, blas

PLAIN, TRANSPOSED, UPPER, RIGHT = (ord(letter) for letter in "NTUR")


def _routine(library: str, name: str) -> Any:
    """Bind a BLAS or LAPACK routine for compiled loops, which call it with one tuple of arguments.

    The arrays, numbers and letters of the tuple are passed by reference, as Fortran wants them.
    """
    symbol = f"stnrsfm_{name}"  # by name, since an address cannot be cached
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, pointers = context.get_value_type(types.voidptr), []
        for place, kind in enumerate(signature.args[0]):
            value = builder.extract_value(values[0], place)
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:  # on a little-endian machine, a long integer begins with the short one or the letter that it holds
                with builder.goto_entry_block():
                    pointer = builder.alloca(value.type)
                builder.store(value, pointer)
            pointers.append(builder.bitcast(pointer, address))
        prototype = ir.FunctionType(ir.VoidType(), [address] * len(pointers))
        builder.call(builder.module.globals.get(symbol) or ir.Function(builder.module, prototype, symbol), pointers)
        return context.get_dummy_value()

    return intrinsic(lambda context, arguments: (types.void(arguments), emit))


_dgemm, _dsyrk, _dtrsm = (_routine("blas", name) for name in ("dgemm", "dsyrk", "dtrsm"))
_dpotrf = _routine("lapack", "dpotrf")


@register_jitable
def _layout(shape: tuple[int, ...], strides: tuple[int, ...]) -> tuple[int, int]:
    """Return whether a matrix of doubles is stored by rows or by columns, and its leading dimension."""
    if strides[1] == 8 or shape[1] == 1:
        return PLAIN, max(strides[0] // 8, shape[1], 1)
    return TRANSPOSED, max(strides[1] // 8, shape[0], 1)


@overload(blas.multiply, strict=False)
def _multiply(out: Any, left: Any, right: Any, weight: Any, out_weight: Any) -> Callable[..., None]:
    def call(out: Array, left: Array, right: Array, weight: float, out_weight: float) -> None:
        a, a_step = _layout(right.shape, right.strides)
        b, b_step = _layout(left.shape, left.strides)
        m = out.shape[1]
        n = out.shape[0]
        k = left.shape[1]
        step = _layout(out.shape, out.strides)[1]
        _dgemm((a, b, m, n, k, float(weight), right, a_step, left, b_step, float(out_weight), out, step))

    return call


@overload(blas.lower_gram, strict=False)
def _lower_gram(out: Any, rows: Any) -> Callable[..., None]:
    def call(out: Array, rows: Array) -> None:
        order, step = _layout(rows.shape, rows.strides)
        _dsyrk((UPPER, order, len(out), len(rows), 1.0, rows, step, 0.0, out, out.strides[0] // 8))

    return call


@overload(blas.factorise, strict=False)
def _factorise(matrix: Any) -> Callable[..., bool]:
    def call(matrix: Array) -> bool:
        failed = np.zeros(1, np.int64)
        _dpotrf((UPPER, len(matrix), matrix, matrix.strides[0] // 8, failed))
        return failed[0] == 0

    return call


@overload(blas.divide, strict=False)
def _divide(columns: Any, lower: Any, transposed: Any) -> Callable[..., None]:
    def call(columns: Array, lower: Array, transposed: bool) -> None:
        n, m = columns.shape
        order = TRANSPOSED if transposed else PLAIN
        _dtrsm((RIGHT, UPPER, order, PLAIN, m, n, 1.0, lower, lower.strides[0] // 8, columns, columns.strides[0] // 8))

    return call
