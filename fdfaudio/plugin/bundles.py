"""Building bundles: a kernel, its setup, a description and a format's shim, linked."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from fdfaudio.common.atomic import replacing, scratch_folder
from fdfaudio.common.errors import FdfError
from fdfaudio.core.parameters import suggestion
from fdfaudio.filters import FilterLike, resolve_filter
from fdfaudio.plugin.bundle_formats import FORMATS, Format
from fdfaudio.plugin.description import PLUGINS, Plugin, plugins_of
from fdfaudio.plugin.signing import sign
from fdfaudio.plugin.targets import Machine, Target, find_target
from fdfaudio.plugin.toolchain import SHIMS, Compiler, universal
from fdfaudio.plugin.vst3 import RESOURCES

T = TypeVar("T")
_MOST_COMPILERS = 4  # each takes some hundred megabytes


@dataclass(frozen=True, repr=False)
class Bundle:
    """One plugin in one format for one system, built and ready to be written."""

    name: str
    format: Format
    files: Mapping[str, bytes]
    target: Target = field(default_factory=find_target)

    @property
    def presets(self) -> dict[str, bytes]:
        """The presets that hosts look for outside the bundle, by their paths there."""
        found = {name: data for name, data in self.files.items() if name.endswith(".vstpreset")}
        return {name.removeprefix(f"{RESOURCES}/"): data for name, data in found.items()}

    def write(self, directory: str | os.PathLike[str]) -> Path:
        """Write the bundle into a folder, over any earlier build, and return its path."""
        _write(bundle := Path(directory, self.name), self.files)
        if self.target.system == "macos":
            sign(bundle)
        return bundle

    def install(self) -> Path:
        """Write the bundle and its presets where the user's hosts look for them."""
        check_installable(self.target)
        bundle, folder = (
            self.write(self.target.folder(self.format.name)),
            self.target.folder("presets"),
        )
        # Hosts save the user's presets there too, so one that exists may have been changed.
        _write(
            folder, {name: p for name, p in self.presets.items() if not (folder / name).exists()}
        )
        return bundle

    def __repr__(self) -> str:
        return f"<Bundle {self.name}>"


def build(
    filter: FilterLike | None = None,
    effects: Any = PLUGINS,
    formats: Iterable[str] = FORMATS,
    target: str | None = None,
) -> list[Bundle]:
    """Build a bundle of each plugin in each format, for a target or else for this machine.

    Each of `effects` is a name, FILE.py, a preset's file, a class, or a processor whose settings
    become the defaults. `filter` is what every effect starts with, if that is not to be its own.
    The Filter control calls it "default".
    """
    listed = (
        effects if isinstance(effects, Iterable) and not isinstance(effects, str) else [effects]
    )
    plugins, chosen = plugins_of(listed), _pick("format", formats, FORMATS)
    if not plugins:
        raise ValueError("name at least one effect")
    if filter is not None:
        table = resolve_filter(filter)
        plugins = [plugin.with_filter(table) for plugin in plugins]
    system = find_target(target)
    with ExitStack() as folders:
        linked = []
        for machine in system.machines:
            folder = folders.enter_context(scratch_folder())
            linked.append(_link_all(Compiler(folder, system, machine), plugins, chosen))
    bundles = []
    for format in chosen:
        for plugin in plugins:
            library = universal([libraries[format.name, plugin.stem] for libraries in linked])
            files = format.contents(plugin, system, library)
            bundles.append(Bundle(format.bundle_name(plugin), format, files, system))
    return bundles


def check_plugin(effect: Any) -> None:
    """Raise a ValueError if this cannot be described to hosts in both formats. Nothing is compiled.

    It takes what `build` takes as one of its `effects`."""
    from fdfaudio.editor.packing import packed_layout
    from fdfaudio.plugin.c_source import description_source

    plugin = Plugin.of(effect)
    prototype = plugin.prototype()
    prototype.baked_setup()
    for format in FORMATS.values():
        description_source(plugin, prototype, format.ports(plugin))
        packed_layout(plugin, prototype, format.ports(plugin), plugin.presets())
        format.files(plugin, find_target("macos"), b"")


def check_installable(target: Target) -> None:
    if not target.is_native:
        raise FdfError(f"plugins for {target.name} cannot be installed on this machine")


def _link_all(
    compiler: Compiler, plugins: list[Plugin], formats: list[Format]
) -> dict[tuple[str, str], bytes]:
    """A library for each format and plugin, by their names."""
    from fdfaudio.editor.packing import packed_layout
    from fdfaudio.plugin.c_source import description_source
    from fdfaudio.plugin.objects import data_object, editor_object, kernel_objects

    shared = compiler.compile(SHIMS / "parameter.c", SHIMS / "player.c")
    shims = {f.name: compiler.compile(*sorted(SHIMS.glob(f"{f.name}*.c"))) for f in formats}
    if windowing := compiler.target.windowing:
        folder = SHIMS / "editor"
        shared += compiler.compile(folder / "view.c", folder / f"{windowing}.c")
        shared.append(compiler.keep("editor", editor_object(compiler.machine)))
        for name in shims:
            shims[name] += compiler.compile(*folder.glob(f"{name}*.c"))
    _compile_side_by_side(plugins, compiler.machine)  # once the C compiler has proved to work
    libraries = {}
    for plugin in plugins:
        prototype = plugin.prototype()
        parts = kernel_objects(prototype, compiler.machine)
        parts.append(data_object("baked_setup", prototype.baked_setup(), compiler.machine))
        objects = [compiler.keep(f"{plugin.stem}-{n}", part) for n, part in enumerate(parts)]
        for format in formats:
            source = compiler.folder / f"{plugin.stem}-{format.name}.c"
            source.write_text(description_source(plugin, prototype, format.ports(plugin)), "utf-8")
            code = [*objects, *shared, *shims[format.name], *compiler.compile(source)]
            if windowing:
                layout = packed_layout(plugin, prototype, format.ports(plugin), plugin.presets())
                data = data_object("editor_layout", layout, compiler.machine)
                code.append(compiler.keep(f"{source.stem}-layout", data))
            libraries[format.name, plugin.stem] = compiler.link(plugin.stem, *code)
    return libraries


def _compile_side_by_side(plugins: list[Plugin], machine: Machine) -> None:
    """Put the shipped kernels in the store. Each is compiled by a process of its own."""
    from fdfaudio.plugin.objects import kernel_objects

    shipped = [plugin.prototype() for plugin in plugins if type(plugin) is Plugin]
    distinct = {each.make_kernel(np.float32, whole=True): each for each in shipped}
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_COMPILERS)) as pool:
        list(pool.map(partial(kernel_objects, machine=machine), distinct.values()))


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    # Files are swapped, not rewritten, since a running host may have the old library mapped.
    with ExitStack() as drafts:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            drafts.enter_context(replacing(folder / name)).write_bytes(content)


def _pick(kind: str, names: Iterable[str], known: Mapping[str, T]) -> list[T]:
    names = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    for name in names:
        if name not in known:
            raise ValueError(f"there is no plugin {kind} {name!r}: {suggestion(name, known)}")
    if not names:
        raise ValueError(f"name at least one {kind}")
    return [known[name] for name in names]
