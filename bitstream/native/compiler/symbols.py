"""Checks what a kernel's code calls outside itself."""

import re
from collections.abc import Collection

from bitstream.native.machine_code import c_functions

# By their names in libm, in LLVM and in numba. sqrt, floor and rint are exact, and so not among them.
_INEXACT = re.compile(
    r"(llvm\.|numba_|npy_)?"
    r"(exp(2|10|m1)?|log(2|10|1p)?|c?powi?|a?(sin|cos|tan)h?|sincos|atan2|cbrt|hypot|erfc?|[lt]?gamma|fma|fmuladd)"
    r"f?(\..*)?"
)


class InexactFunctionError(TypeError):
    """The code would give other bits on another machine."""


class ForeignSymbolsError(Exception):
    """The code would call something that only a process with numba has."""


def refuse_inexact(kernel: str, needed: Collection[str]) -> None:
    if inexact := sorted(filter(_INEXACT.fullmatch, needed)):
        raise InexactFunctionError(
            f"{kernel} calls {', '.join(inexact)}, whose results differ between machines; "
            "if no decoder runs it, make it an `encoder_kernel`"
        )


def refuse_foreign(needed: Collection[str], triple: str) -> None:
    allowed = c_functions(triple)
    if foreign := sorted(name for name in needed if name not in allowed and not name.startswith("llvm.")):
        raise ForeignSymbolsError(f"it needs {', '.join(foreign)}")
