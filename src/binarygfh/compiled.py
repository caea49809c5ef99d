"""The numba decorators for our kernels, with a cache that can never fail a job.

numba's own cache raises where neither the install nor HOME is writable or the disk is full, and
concurrent compiles can corrupt it. Ours keeps one file for each compiled kernel on the node's own
temporary disk (or under NUMBA_CACHE_DIR). The file is named after the content of all that went
into it, so a reinstall or a second checkout finds it, and an edit never does.

numba has no public way to store machine code. Its private names are used only inside
`suppress(Exception)`: with a numba that has changed them, each process compiles in memory.
"""

import hashlib
import inspect
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba.core import event

from binarygfh import progress

F = TypeVar("F", bound=Callable[..., Any])

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_LIBRARIES = {"numba", "llvmlite", "numpy"} | sys.stdlib_module_names
"""Their versions stand for their content."""


def kernel(function: F) -> F:
    """Compile `function` with strict IEEE arithmetic."""
    return _compile(function, fastmath=False)


def summing_kernel(function: F) -> F:
    """Compile `function`, letting sums be reordered so that they run in vector lanes."""
    return _compile(function, fastmath=True)


def _compile(function: F, fastmath: bool) -> F:
    flags = {"reassoc", "contract", "nsz"} if fastmath else False
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", fastmath=flags)(function)
    with suppress(Exception):
        dispatcher._cache = _KernelCache(dispatcher, dispatcher._cache)
    return cast(F, dispatcher)


class _Announcer(event.Listener):
    """Tells the progress line of compilations. numba raises no event for code that it loads."""

    depth = 0  # A kernel's compilation holds those of the functions that it calls.

    def on_start(self, _: event.Event) -> None:
        self.depth += 1
        progress.compiling(True)

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1
        if not self.depth:
            progress.compiling(False)


event.register("numba:compile", _Announcer())


class _KernelCache:
    """What numba asks for machine code before it compiles, and hands the code to afterwards."""

    def __init__(self, dispatcher: Any, no_cache: Any) -> None:
        self._dispatcher = dispatcher
        self._no_cache = no_cache
        self._source = Path(inspect.getfile(dispatcher.py_func)).read_bytes()

    def __getattr__(self, name: str) -> Any:
        """Whatever else numba asks is answered as for a function without a cache."""
        return getattr(self._no_cache, name)

    def load_overload(self, *arguments: Any, **_: Any) -> Any:
        """The stored code for these argument types, or None."""
        with suppress(Exception):
            from numba.core.compiler import CompileResult

            signature, context = arguments
            entry = self._path(signature).read_bytes()
            checksum, content = entry[:_CHECKSUM_BYTES], entry[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(content).digest():
                context.refresh()
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        """Store freshly compiled code, unless it holds addresses of this process."""
        with suppress(Exception):
            from numba.core.serialize import dumps

            signature, compiled = arguments
            if compiled.lifted or compiled.library.has_dynamic_globals:
                return
            # Variants of these can get the same symbol in different processes, and then be mixed.
            if self._dispatcher.py_func.__closure__ or "Record(" in repr(signature):
                return
            content = dumps(compiled._reduce())
            path = self._path(signature)
            # Renamed once whole, so that jobs need no lock.
            with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                draft = Path(folder, path.name)
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(path)

    def _path(self, signature: Any) -> Path:
        function = self._dispatcher.py_func
        ingredients = [
            self._source,
            list(_describe(self._dispatcher, {function.__module__})),
            signature,
            self._dispatcher.targetctx.codegen().magic_tuple(),  # The processor's features.
            [sys.version, numba.__version__, llvmlite.__version__, np.__version__],
            _numba_settings(),
        ]
        digest = hashlib.sha256(repr(ingredients).encode()).hexdigest()[:32]
        return _cache_folder() / f"{function.__name__}-{digest}.kernel"


def _cache_folder() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        Path(chosen).mkdir(parents=True, exist_ok=True)
        return Path(chosen)
    folder = Path(tempfile.gettempdir()) / f"binarygfh-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o022:
        raise PermissionError(f"{folder} is not private, so the code in it cannot be trusted")
    return folder


def _numba_settings() -> list[tuple[str, str]]:
    """The environment variables that can change the machine code, such as NUMBA_BOUNDSCHECK."""
    harmless = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")
    names = sorted(name for name in os.environ if name.startswith("NUMBA_"))
    return [(name, os.environ[name]) for name in names if name not in harmless]


def _describe(value: Any, seen: set[Any]) -> Iterator[Any]:
    """The content of `value`, and of the functions and constants that it uses in any module.

    numba freezes all of them into the machine code. Nothing here depends on a path or a date.
    """
    if hasattr(value, "targetoptions"):  # A kernel.
        for option, setting in sorted(value.targetoptions.items()):
            yield option, sorted(setting) if isinstance(setting, set) else setting
    if callable(value):
        value = inspect.unwrap(value)
    if isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if value not in seen and not _in_library(value.__module__):
            seen.add(value)
            yield from _describe_function(value, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield type(value).__name__, len(value)
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, ModuleType):
        yield value.__name__
    else:
        yield value, getattr(value, "_fields", None)  # A named tuple's class has fields.


def _describe_function(function: FunctionType, seen: set[Any]) -> Iterator[Any]:
    if function.__module__ not in seen:  # For what no name leads to, such as a type's methods.
        seen.add(function.__module__)
        yield Path(inspect.getfile(function)).read_bytes()
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _describe((function.__code__, function.__defaults__, enclosed), seen)
    names = sorted(_names_in(function.__code__))
    scopes = [function.__globals__]
    for scope in scopes:  # It grows by each module that is named, as in `chirp.INSPIRAL`.
        for value in (scope[name] for name in names if name in scope):
            yield from _describe(value, seen)
            ours = isinstance(value, ModuleType) and not _in_library(value.__name__)
            if ours and not any(vars(value) is known for known in scopes):
                scopes.append(vars(value))


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(item) for item in code.co_consts if isinstance(item, CodeType))
    return set(code.co_names).union(*inner)


def _in_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES
