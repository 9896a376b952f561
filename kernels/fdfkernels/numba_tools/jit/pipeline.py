"""A shorter numba pipeline for inlined functions, which cuts the kernels' compile time.

numba optimises every function, with all that it calls, and turns it into machine code. A kernel is
made of some sixty parts that are only ever inlined, so here they stay as plain LLVM code, and that
work is done once, for the whole kernel.
"""

from copy import copy
from operator import attrgetter
from typing import Any

from llvmlite.binding import ModuleRef
from numba import _dynfunc, types
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import PassManager
from numba.core.cpu import CPUContext
from numba.core.typing import Context

# What is overridden below must be there to override.
attrgetter("_optimize_functions", "_get_module_for_linking", "finalize")(JITCodeLibrary)
attrgetter("subtarget", "get_executable")(CPUContext)
attrgetter("define_pipelines")(Compiler)
attrgetter("_runPass")(PassManager)
attrgetter("resolve_function_type")(Context)

# These look for what no part has: `with`, closures, arithmetic on whole arrays, loops over
# literals, functions that numba itself inlines, `raise`, and references to count. Two only report.
_NEEDLESS = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
    untyped_passes.RewriteDynamicRaises,
    typed_passes.NoPythonSupportedFeatureValidation,
    typed_passes.IRLegalization,
    typed_passes.AnnotateTypes,
    typed_passes.DumpParforDiagnostics,
)


class PartCompiler(Compiler):
    needless: tuple[type, ...] = _NEEDLESS

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = _Part(state.targetctx.codegen(), state.func_id.func_qualname)
        state.targetctx = state.targetctx.subtarget(get_executable=_handle)
        state.typingctx = _with_memoised_calls(state.typingctx)
        (usual,) = super().define_pipelines()
        pipeline = _Passes(usual.pipeline_name)
        pipeline.passes = [step for step in usual.passes if step[0] not in self.needless]
        pipeline.finalize()
        return [pipeline]


class _Passes(PassManager):
    def _runPass(self, index: int, step: Any, state: Any) -> None:
        """Skip numba's timing event for each pass, which formats every field of every record."""
        step.run_pass(state)


def _with_memoised_calls(context: Context) -> Context:
    """A typing context that resolves each call once, and not on every round of inference."""
    twin, known = copy(context), {}

    def resolve(function: Any, given: Any, named: Any) -> Any:
        if named or not isinstance(function, types.Function):
            return context.resolve_function_type(function, given, named)
        if (call := (function, *given)) not in known:
            known[call] = context.resolve_function_type(function, given, named)
        return known[call]

    twin.resolve_function_type = resolve
    return twin


def _handle(library: "_Part", description: Any, environment: Any) -> Any:
    """The function object by which numba knows a part. It has no code, and is never called."""
    module = description.lookup_module()
    return _dynfunc.make_function(module, description.qualname, "", 0, environment, (library,))


class _Part(JITCodeLibrary):
    _whole: "JITCodeLibrary | None" = None

    def _optimize_functions(self, module: ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> ModuleRef:
        """This function linked with all that it calls, which is done only when a kernel asks."""
        if self._whole is None:
            self._whole = whole = _Part(self._codegen, self.name)
            called = [self]
            for library in called:  # which grows
                if isinstance(library, _Part):
                    linked = dict.fromkeys(library._linking_libraries)
                    called += [each for each in linked if each not in called]
                    whole._final_module.link_in(library._final_module, preserve=True)
            for library in called:
                if not isinstance(library, _Part):
                    whole._final_module.link_in(library._get_module_for_linking(), preserve=True)
        return JITCodeLibrary._get_module_for_linking(self._whole)
