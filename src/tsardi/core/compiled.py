"""How kernels are compiled: once, cached on disk, and without the interpreter lock."""

import inspect
import re
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (tsardi[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def inner(function: Function) -> Function:
    """Mark a step of other kernels, which is compiled into each. Python runs it as Python."""
    options = _if_known(forceinline=True, no_cfunc_wrapper=True, no_rewrites=True)
    return cast(Function, register_jitable(error_model="numpy", **options)(function))


def allocation_free(function: Function) -> Function:
    """Compile a kernel that makes no arrays, and so needs no reference counting in its loops."""
    settings = {"nogil": True, "error_model": "numpy"}
    settings |= _if_known(no_cfunc_wrapper=True, no_rewrites=True, _nrt=False)
    # numba names a cache file after the function, and does not notice when code that it uses
    # from another file changes.
    function.__qualname__ += f"_{_fingerprint(Path(inspect.getfile(function)))}"
    try:
        # Where the install folder is read-only, numba uses the user's cache folder.
        return cast(Function, numba.njit(cache=True, **settings)(function))
    except RuntimeError:  # no folder at all is writable
        return cast(Function, numba.njit(**settings)(function))


def _if_known(**options: object) -> dict[str, object]:
    """Those of numba's unofficial options that this release has. They only ever add speed."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


@cache
def _fingerprint(path: Path) -> str:
    """A checksum of a module and of all the modules of ours that it draws on, in any package."""
    sources: dict[Path, bytes] = {}
    waiting = [path]
    while waiting:
        if (path := waiting.pop()) not in sources and path.is_file():
            sources[path] = path.read_bytes()
            waiting += _imported_files(sources[path].decode())
    return f"{zlib.crc32(b''.join(sorted(sources.values()))):08x}"


def _imported_files(source: str) -> list[Path]:
    """The files that ``from tsardi... import ...`` may mean; not all of them exist."""
    files = []
    for module, names in _IMPORT.findall(source):
        base = _SOURCE_ROOT.joinpath(*module.split("."))
        files.append(base.with_suffix(".py"))
        files += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return files
