"""Cross-compile object files with LLVM: a kernel's code, the editor's code, and their data."""

import hashlib
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from importlib.metadata import version
from pathlib import Path

import cloudpickle
import llvmlite.binding as llvm
import numpy as np

from fdfaudio.common.errors import FdfError
from fdfaudio.core.chain import members_of
from fdfaudio.core.processor import Processor
from fdfaudio.core.runaway import plugin_kernel
from fdfaudio.plugin.bitcode import PREFIX
from fdfaudio.plugin.targets import Machine
from fdfkernels.numba_tools.jit import store
from fdfkernels.numba_tools.jit.cache import identity

_RUNTIME = re.compile(r"_?Py|NRT_|.*numba", re.IGNORECASE)
_MOST_COMPILERS = 4  # each takes a few hundred megabytes


def precompile(processors: list[Processor], machine: Machine) -> None:
    """Compile the processors' kernels into the cache, in parallel processes."""
    distinct = {each.make_kernel(np.float32, whole=True): each for each in processors}
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_COMPILERS)) as pool:
        list(pool.map(lambda each: objects_of(each, machine), distinct.values()))


def objects_of(processor: Processor | None, machine: Machine) -> list[bytes]:
    """A kernel's machine code for each of a machine's CPUs, or for None the editor's. Cached."""
    kernel = identity(plugin_kernel(processor)) if processor else "fdfkernels.editor.entries"
    cpus = machine.cpus if processor else {"editor": machine.cpus["kernel"]}
    recipe = [Path(__file__).with_name(name).read_bytes() for name in ("bitcode.py", "objects.py")]
    facts = kernel, version("numba"), version("llvmlite"), hashlib.sha256(b"".join(recipe)).digest()

    def compiled(prefix: str, cpu: str) -> bytes:
        bitcode = store.cached(store.key(*facts), lambda: _export(processor))
        return machine_code(bitcode, machine.triple, cpu, prefix)

    return [
        store.cached(store.key(*facts, machine.triple, cpu), partial(compiled, prefix, cpu))
        for prefix, cpu in cpus.items()
    ]


def machine_code(bitcode: bytes, triple: str, cpu: str, prefix: str) -> bytes:
    """Compile bitcode, naming each entry point PREFIX_NAME. For "avx2", only `run` is kept."""
    module = llvm.parse_bitcode(bitcode)
    machine = _set_target(module, triple, cpu)
    for function in module.functions:
        if function.name.startswith(PREFIX):
            name = function.name.removeprefix(PREFIX)
            function.name, function.visibility = f"{prefix}_{name}", "hidden"
            if prefix == "avx2" and name != "run":
                function.visibility, function.linkage = "default", "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)

    needed = [s.name for s in (*module.functions, *module.global_variables) if s.is_declaration]
    if runtime := sorted(filter(_RUNTIME.match, needed)):
        raise FdfError(f"the kernel still needs Python or numba, for {', '.join(runtime)}")
    return machine.emit_object(module)


def data_object(name: str, content: bytes, machine: Machine) -> bytes:
    """An object file that defines `name` as constant bytes, aligned to a cache line."""
    text = "\\" + content.hex("\\")
    module = llvm.parse_assembly(
        f'@{name} = hidden constant [{len(content)} x i8] c"{text}", align 64'
    )
    return _set_target(module, machine.triple, machine.cpus["kernel"]).emit_object(module)


def _set_target(module: llvm.ModuleRef, triple: str, cpu: str) -> llvm.TargetMachine:
    """Set the target triple and the data layout. Records have the same layout on all targets."""
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        target = llvm.Target.from_triple(triple)
    except RuntimeError as error:
        raise FdfError(f"this build of llvmlite cannot compile for {triple}") from error
    machine = target.create_target_machine(cpu, opt=3, reloc="pic", codemodel="small")
    module.triple, module.data_layout = triple, str(machine.target_data)
    return machine


def _export(processor: Processor | None) -> bytes:
    # numba fixes its CPU and debugging options once per process, so this needs a new process.
    # Its optimiser is off, since it would optimise for this machine and not for the target.
    environment = {name: v for name, v in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_OPT": "0"}
    environment["PYTHONPATH"] = os.pathsep.join(sys.path)
    command = [sys.executable, "-P", "-m", "fdfaudio.plugin.bitcode"]
    given = _pickled(processor) if processor else cloudpickle.dumps(None)
    result = subprocess.run(command, input=given, env=environment, capture_output=True)
    if result.returncode:
        why = result.stderr.decode(errors="replace").strip() or f"exit status {result.returncode}"
        raise FdfError(f"could not compile the kernel: {why}")
    return result.stdout


def _pickled(processor: Processor) -> bytes:
    """Pickle a user's classes by value, since their files may have changed since loading."""
    modules = {type(each).__module__ for each in members_of(processor)}
    modules -= {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    own = [sys.modules[n] for n in modules & sys.modules.keys() if not n.startswith("fdfaudio.")]
    with ExitStack() as stack:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(processor)
