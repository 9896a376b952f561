"""Building bundles: the kernel, a filter, an effect's description and a format's shim, linked."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from fdfaudio.common.atomic import replacing
from fdfaudio.common.parameters import suggestion
from fdfaudio.filters import Filter, FilterLike, interpolator, resolve_filter
from fdfaudio.plugin.description import PLUGINS, Plugin
from fdfaudio.plugin.effect_source import effect_source
from fdfaudio.plugin.formats import FORMATS, Format
from fdfaudio.plugin.toolchain import SHIMS, Compiler, kernel_object

T = TypeVar("T")


@dataclass(frozen=True, repr=False)
class Bundle:
    """One plugin in one format, built and ready to be written."""

    name: str
    format: Format
    files: Mapping[str, bytes]

    def write(self, directory: str | os.PathLike[str]) -> Path:
        """Write the bundle into a folder, over any earlier build, and return its path."""
        bundle = Path(directory, self.name)
        # Files are swapped, not rewritten, since a running host may have the old library mapped.
        with ExitStack() as drafts:
            for name, content in self.files.items():
                (bundle / name).parent.mkdir(parents=True, exist_ok=True)
                drafts.enter_context(replacing(bundle / name)).write_bytes(content)
        return bundle

    def install(self) -> Path:
        """Write the bundle where the user's hosts look for it."""
        return self.write(self.format.user_folder)

    def __repr__(self) -> str:
        return f"<Bundle {self.name}>"


def build(
    filter: FilterLike = "closed-form",
    effects: Iterable[str] = PLUGINS,
    formats: Iterable[str] = FORMATS,
) -> list[Bundle]:
    """Build a bundle of each effect in each format, with `filter` baked in."""
    plugins, chosen = _pick("effect", effects, PLUGINS), _pick("format", formats, FORMATS)
    filter = resolve_filter(filter)
    with tempfile.TemporaryDirectory(prefix="fdfaudio-") as folder:
        compiler = Compiler(Path(folder))
        for format in chosen:
            for header in format.headers:
                compiler.require(header)
        return list(_link_all(compiler, filter, plugins, chosen))


def _link_all(
    compiler: Compiler, filter: Filter, plugins: list[Plugin], formats: list[Format]
) -> Iterator[Bundle]:
    shared = _shared_objects(compiler, filter)
    description = compiler.folder / "effect.c"
    for format in formats:
        shim = compiler.compile(*sorted(SHIMS.glob(f"{format.name}*.c")))
        for plugin in plugins:
            description.write_text(effect_source(plugin, format.ports(plugin)))
            library = compiler.link(*shared, *shim, *compiler.compile(description))
            yield Bundle(format.bundle_name(plugin), format, format.contents(plugin, library))


def _shared_objects(compiler: Compiler, filter: Filter) -> list[Path]:
    from fdfkernels.plugin import bake

    kernel = compiler.folder / "kernel.o"
    kernel.write_bytes(kernel_object())
    (compiler.folder / "filter.bin").write_bytes(bake(interpolator(filter)))
    return [
        kernel,
        *compiler.compile(SHIMS / "filter.S", SHIMS / "parameter.c", SHIMS / "player.c"),
    ]


def _pick(kind: str, names: Iterable[str], known: Mapping[str, T]) -> list[T]:
    names = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    for name in names:
        if name not in known:
            raise ValueError(f"there is no plugin {kind} {name!r}: {suggestion(name, known)}")
    if not names:
        raise ValueError(f"name at least one {kind}")
    return [known[name] for name in names]
