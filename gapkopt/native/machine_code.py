"""Turn a kernel into an object file for each processor."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import llvmlite.binding as llvm
from numba.core.compiler_lock import global_compiler_lock

from gapkopt.native.entry import entry_point, numba_type
from gapkopt.native.signature import Fields

RUNTIME = ("numba", "NRT_", "Py", "_Py", ".numba")
"""How the symbols of Numba and Python begin, which a library must do without."""


def compile_kernel(
    dispatcher: Any, signature: Fields, name: str, targets: Iterable[tuple[str, str]]
) -> list[bytes]:
    """Return an object file for each triple and processor. It exports only the entry point."""
    with global_compiler_lock:
        arguments = tuple(map(numba_type, signature.kinds))
        dispatcher.compile(arguments)
        compiled = dispatcher.overloads[arguments]
        module = llvm.parse_assembly(entry_point(name, signature, compiled))
        module.link_in(compiled.library._get_module_for_linking(), preserve=True)
        for symbol in (*module.functions, *module.global_variables):
            if not (symbol.is_declaration or symbol.name == name or symbol.name[:5] == "llvm."):
                symbol.linkage = "internal"
        return [_emit(module.clone(), name, *target) for target in targets]


def _emit(module: Any, name: str, triple: str, cpu: str) -> bytes:
    machine = _machine(triple, cpu)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    if "windows-gnu" in triple:
        module.get_function(name).storage_class = "dllexport"
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    for symbol in (*module.functions, *module.global_variables):
        if symbol.is_declaration and symbol.name.startswith(RUNTIME):
            raise TypeError(f"{name} needs {symbol.name}, but a kernel has only C's mathematics")
    return bytes(machine.emit_object(module))


@cache
def _machine(triple: str, cpu: str) -> Any:
    """Return LLVM's target; with no triple, the one that Numba would load in this process."""
    if not triple:
        return llvm.Target.from_default_triple().create_target_machine(cpu, opt=3, jit=True)
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu, opt=3, reloc="pic", codemodel="default")
