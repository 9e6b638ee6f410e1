"""Numba's compiler, less the work that kernels do not need.

Numba optimises every step on its own, makes machine code that nothing calls, and does both again
in each caller. Here a function is only translated, and `machine_code.py` optimises the whole once.

This leans on Numba's internals, so Numba is held to one version.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba import _dynfunc
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering
from numba.core.types.misc import unliteral

from gapkopt.native.lowering import ShortLower, pass_our_tuples_whole

pass_our_tuples_whole()  # Before any is compiled: callers and steps must agree.

OPTIONS = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "_nrt": False,  # Without Numba's runtime, nothing is allocated and no reference is counted.
}

NEEDLESS = {"InlineClosureLikes", "LiteralPropagationSubPipelinePass", "NopythonRewrites"}
"""The passes for closures, `isinstance` and array expressions, which kernels do not have."""


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Code that is left as it comes, and only ever linked into callers."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _handle(library: Any, description: Any, environment: Any) -> Any:
    """Return what stands for a step in Numba's tables: as ever, a function with no address."""
    module, name = description.lookup_module(), description.qualname
    return _dynfunc.make_function(module, name, "", 0, environment, (library,))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):  # type: ignore[misc]
    _name = "gapkopt_lowering"
    lowering_class = ShortLower

    def run_pass(self, state: Any) -> Any:
        state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.targetctx = state.targetctx.subtarget(get_executable=_handle)
        return super().run_pass(state)


class _Flags(compiler.Flags):  # type: ignore[misc]
    """Options that compare quickly: Numba does so at every operator, for each of its meanings."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values

    def __hash__(self) -> int:
        return 0


class _Pipeline(compiler.Compiler):  # type: ignore[misc]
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


def new_dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Return Numba's object for a function, which translates it once for each signature."""
    dispatcher = numba.njit(pipeline_class=_Pipeline, **OPTIONS, **options)(function)
    resolve = dispatcher.get_call_template

    def resolve_plainly(arguments: Any, keywords: Any) -> Any:
        """Keep Numba from compiling a step once more for each constant that it is passed."""
        return resolve(tuple(map(unliteral, arguments)), keywords)

    dispatcher.get_call_template = resolve_plainly
    return dispatcher
