"""Which CPU kernels are compiled for."""

import functools
import os
import warnings
from typing import NamedTuple

import llvmlite.binding as llvm

_V2 = frozenset(("cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"))
_V3 = _V2 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
_V4 = _V3 | {"avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"}
CPU_CLASSES = {"generic": frozenset[str](), "x86-64-v2": _V2, "x86-64-v3": _V3, "x86-64-v4": _V4}
"""Names for many CPUs at once, and the features that a CPU needs to be one of them."""


class Target(NamedTuple):
    """All that machine code depends on, besides its sources and the tools."""

    triple: str
    cpu: str
    features: str
    checks_bounds: bool


@functools.cache
def target() -> Target:
    """This machine, unless numba's environment variables name another CPU."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = _choose_cpu(os.environ.get("NUMBA_CPU_NAME"))
    features = os.environ.get("NUMBA_CPU_FEATURES", features)
    checks_bounds = os.environ.get("NUMBA_BOUNDSCHECK") == "1"
    return Target(llvm.get_process_triple(), cpu, features, checks_bounds)


def _choose_cpu(name: str | None) -> tuple[str, str]:
    try:
        features: str = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system.
        features = ""
    if name not in CPU_CLASSES:
        return name or llvm.get_host_cpu_name(), features
    present = features.split(",")
    missing = sorted(feature for feature in CPU_CLASSES[name] if f"+{feature}" not in present)
    if not missing:
        return name, ""  # Nothing of this CPU is named, so every CPU of the class finds the same code.
    warnings.warn(
        f"NUMBA_CPU_NAME is {name}, but this CPU lacks {', '.join(missing)}, so it gets code of its own",
        RuntimeWarning,
        stacklevel=2,
    )
    return llvm.get_host_cpu_name(), features
