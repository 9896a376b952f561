"""The engine of a chain: a kernel that calls its members' kernels in turn."""

from typing import TYPE_CHECKING

import numpy as np

from fdfaudio.common.stored import Stored
from fdfaudio.core.engine import FLOAT32, Engine
from fdfaudio.core.tempo import Free

if TYPE_CHECKING:
    from fdfkernels.contract import Kernel


class ChainEngine(Engine):
    """It calls the members by their handles. Only a plugin has them compiled into one kernel."""

    can_fault = True

    @property
    def compiled_for(self) -> np.dtype | None:
        """None also if a member has since been compiled otherwise, or has a new engine."""
        for member, engine in self._linked:
            if member._engine is not engine or engine.compiled_for is not self._dtype:
                return None
        return self._dtype

    @compiled_for.setter
    def compiled_for(self, dtype: np.dtype | None) -> None:
        self._dtype = dtype

    def make_kernel(self, sample: type, whole: bool = False) -> "Kernel":
        from fdfkernels.processors import chain

        kernel = chain.END if whole else chain.linked
        for member in reversed(self.processor.members) if whole else ():
            kernel = chain.stage(member.make_kernel(sample, whole=True), kernel)
        return kernel

    def constants(self) -> bytes:
        addresses = [engine.address for _, engine in self._linked]
        return np.array([len(addresses), *addresses], np.int64).tobytes()

    def get_state(self) -> Stored:
        return {}  # the members keep their own

    def set_state(self, stored: Stored) -> None:
        pass

    def allocate(self, dtype: np.dtype) -> None:
        self._linked = [(member, member._engine) for member in self.processor.members]
        super().allocate(dtype)

    def compile(self, dtype: np.dtype) -> None:
        if any(member._engine is not engine for member, engine in self._linked):
            self.allocate(dtype)
        for _, engine in self._linked:
            if engine.compiled_for is not dtype:
                engine.compile(dtype)
        super().compile(dtype)

    def compile_for_host(self) -> None:
        for member in self.processor.members:
            member._engine.compile_for_host()
        self.compile(FLOAT32)

    def reset(self) -> None:
        for member in self.processor.members:
            member.reset()

    def latency_frames(self) -> int:
        return sum(member.latency_frames for member in self.processor.members)

    def tail_frames(self) -> int:
        return sum(member.tail_frames for member in self.processor.members)

    def fault(self) -> str:
        return next(filter(None, (member.fault for member in self.processor.members)), "")

    def warn_of_fault(self, stacklevel: int = 3) -> None:
        for _, engine in self._linked:
            if engine.can_fault:
                engine.warn_of_fault(stacklevel + 2)  # past this method and `Chain.process`

    def baked_setup(self) -> bytes:
        from fdfkernels.numba_tools.simd import CACHE_LINE
        from fdfkernels.processors.chain import STAGE

        chain, baked = self.processor, b""
        sources = {to: k for k, name in enumerate(chain.declared) for to in chain._routes[name]}
        for place, member in enumerate(chain.members):
            notes = [p.note for p in member.declared.values() if isinstance(p, Free)]
            if any(member.controls[n] for n in notes) and member.bpm != chain.controls["bpm"]:
                raise ValueError("a plugin has one tempo, so give the chain's members the same bpm")
            own, stage, count = member.baked_setup(), np.zeros((), STAGE), len(member.declared)
            own += bytes(-len(own) % CACHE_LINE)
            stage["rest_at"], stage["controls"] = STAGE.itemsize + len(own), count
            stage["sources"][:count] = [sources.get((place, name), -1) for name in member.declared]
            stage["fixed"][:count] = [member.controls[name] for name in member.declared]
            baked += stage.tobytes() + own
        return baked
