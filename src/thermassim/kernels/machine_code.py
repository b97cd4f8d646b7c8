"""The loader of the compiled kernels, which caches their machine code so that jobs need no numba.

Importing numba and loading from its own cache costs several times a whole simulation, and that
cache misses edits to called functions. Here the key is a hash of every kernel's source, llvmlite's
version and the processor. A cached file is never loaded if it is damaged or renamed, or if another
user could have written it.
"""

import ctypes
import functools
import hashlib
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
import platformdirs

_DIGEST_BYTES = 32

_SOURCES = Path(__file__).parent


def _is_private(status: os.stat_result) -> bool:
    """Return whether a file or folder belongs to this user, and nobody else may write to it."""
    if not hasattr(os, "geteuid"):  # On Windows, the cache folder is the user's own.
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _private_folder() -> Path:
    """Return the cache folder or, if others can write there, a private folder inside it."""
    folder = Path(os.environ.get("THERMASSIM_CACHE") or platformdirs.user_cache_dir("thermassim"))
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if not _is_private(folder.stat()):
        folder /= f"user-{os.geteuid()}"
        folder.mkdir(0o700, exist_ok=True)
        if not _is_private(folder.lstat()):
            raise PermissionError(folder)
    return folder


def _digest(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    """Return the cached bytes of this name. If absent or untrusted, they are made and stored."""
    with suppress(OSError), (_private_folder() / name).open("rb") as file:
        digest, code = file.read(_DIGEST_BYTES), file.read()
        if _is_private(os.fstat(file.fileno())) and digest == _digest(name, code):
            return code
    code = make()
    with suppress(OSError):  # Without a usable cache, each process compiles for itself.
        folder = _private_folder()
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            draft = Path(scratch, name)
            draft.write_bytes(_digest(name, code) + code)
            draft.chmod(0o600)
            draft.replace(folder / name)
    return code


def link(name: str) -> tuple[Callable[[bytes], None], llvm.ExecutionEngine]:
    """Load a kernel's machine code into this process, and return its function and its engine.

    The engine owns the executable memory, so it must be kept for as long as the function.
    """
    machine = _target_machine()
    code = _machine_code(name, machine)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    signature = ctypes.CFUNCTYPE(None, ctypes.c_char_p)
    return signature(engine.get_function_address(name)), engine


@functools.cache
def _processor() -> tuple[str, str]:
    """Return the name and the instruction-set features of this machine's processor."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform
        features = ""
    return llvm.get_host_cpu_name(), features


def _target_machine() -> llvm.TargetMachine:
    cpu, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=cpu, features=features, opt=3, jit=True)


def _machine_code(name: str, machine: llvm.TargetMachine) -> bytes:
    key = hashlib.sha256(repr((llvmlite.__version__, _processor())).encode())
    for source in sorted(_SOURCES.glob("*.py")):
        key.update(source.read_bytes())
    return cached(f"{name}-{key.hexdigest()[:24]}.o", lambda: _compile(name, machine))


def _compile(name: str, machine: llvm.TargetMachine) -> bytes:
    """Compile a kernel to an object file that needs nothing from numba at run time."""
    import numba

    # NUMBA_DISABLE_JIT is meant for the user's own code: kernels cannot run as Python.
    disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0  # type: ignore[attr-defined]
    try:
        from thermassim.kernels.entry import compile_entry

        entry = compile_entry(name)
    finally:
        numba.config.DISABLE_JIT = disabled  # type: ignore[attr-defined]
    module = llvm.parse_assembly(entry.inspect_llvm())
    for function in module.functions:
        if function.name == entry.native_name:
            function.name = name
        elif not function.is_declaration:
            function.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(module, builder)
    needed = [f.name for f in module.functions if f.is_declaration and f.name[:5] != "llvm."]
    if needed:
        raise RuntimeError(f"kernel {name} must not need numba's runtime, but calls {needed}")
    return machine.emit_object(module)
