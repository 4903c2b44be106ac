"""From a module of LLVM code to functions in this process, by way of the cache."""

import threading
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import llvmlite.binding as llvm

from powersim.jit import cache as store

_lock = threading.Lock()
_loaded: set[str] = set()


def load(key: str, what: str, module: Callable[[], Any], symbols: Iterable[str]) -> dict[str, int]:
    """The address of each symbol, or 0. `module` is called only if `key` is not in the cache."""
    with _lock:
        if key not in _loaded:
            code = store.fetch(key)
            if code is None:
                store.announce(what)
                code = _machine().emit_object(_targeted(module()))
                store.keep(key, code)
            _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
            _engine().finalize_object()
            _loaded.add(key)
        return {symbol: _engine().get_function_address(symbol) for symbol in symbols}


def assembly(module: Any) -> str:
    """A module in this processor's instructions."""
    return str(_machine().emit_assembly(_targeted(module)))


def _targeted(module: Any) -> Any:
    module.triple = llvm.get_process_triple()
    module.data_layout = str(_machine().target_data)
    return module


def _new_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = store.processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # The relocation model is the one that numba takes for its own code.
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(cpu, features, reloc=reloc, jit=True)


_machine = cache(_new_machine)


@cache
def _engine() -> Any:
    machine = _new_machine()  # the engine takes ownership of it
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
