"""Numba's compiler, less the work that kernels do not need.

Numba optimises every step on its own, makes machine code that nothing calls, and does both again
in each caller. Here a step is only translated, and the kernel that links it is optimised once.

This leans on Numba's internals. Where they fail, `dispatch.py` turns to Numba's own pipeline.
"""

from typing import Any

from numba import _dynfunc
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering

from gapkopt.native.lowering import ShortLower

NEEDLESS = {"InlineClosureLikes", "LiteralPropagationSubPipelinePass", "NopythonRewrites"}
"""The passes for closures, `isinstance` and array expressions, which kernels do not have."""


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Code that is left as it comes, until all of it is there."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _StepLibrary(_Library):
    """Code that is only ever linked into callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _KernelLibrary(_Library):
    """A kernel with its steps, and the wrapper through which Python calls it."""

    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":  # It is long, and only calls Numba's helpers one by one.
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        # Numba would first make a round of its own, to prune the counting of references.
        match self._codegen._module_pass_manager():
            case (passes, builder):
                passes.run(self._final_module, builder)
            case _:  # Older versions run their passes in another way.
                super()._optimize_final_module()


def _handle(library: Any, description: Any, environment: Any) -> Any:
    """Return what stands for a step in Numba's tables: as ever, a function with no address."""
    module, name = description.lookup_module(), description.qualname
    return _dynfunc.make_function(module, name, "", 0, environment, (library,))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):  # type: ignore[misc]
    _name = "gapkopt_lowering"
    lowering_class = ShortLower

    def run_pass(self, state: Any) -> Any:
        is_step = state.flags.no_cpython_wrapper
        kind = _StepLibrary if is_step else _KernelLibrary
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        if is_step:
            state.targetctx = state.targetctx.subtarget(get_executable=_handle)
        return super().run_pass(state)


class _Flags(compiler.Flags):  # type: ignore[misc]
    """Options that compare quickly: Numba does so at every operator, for each of its meanings."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values

    def __hash__(self) -> int:
        return 0


class Pipeline(compiler.Compiler):  # type: ignore[misc]
    """Numba's passes, with our lowering."""

    def __init__(self, *settings: Any) -> None:
        super().__init__(*settings)
        self.state.flags = _Flags(self.state.flags)

    def define_pipelines(self) -> Any:
        """Return the one list of passes."""
        (manager,) = super().define_pipelines()
        manager.passes = [
            (_Lowering if one is NativeLowering else one, text)
            for one, text in manager.passes
            if one.__name__ not in NEEDLESS
        ]
        manager.finalize()
        return [manager]
