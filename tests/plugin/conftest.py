import subprocess
from functools import cache
from pathlib import Path

import pytest

from fdfaudio.plugin import build
from plugin.hosts import Vst3Host, knob
from support import missing, require_toolchain

TRAVESTY = Path("/usr/share/dpf/distrho/src/travesty")


@pytest.fixture(scope="session")
def toolchain():
    require_toolchain()


@pytest.fixture(scope="session")
def bundles_with(toolchain, tmp_path_factory):
    """The folder of a filter's bundles, in lv2/ and vst3/. A warning in a shim is an error."""

    @cache
    def built(filter):
        folder = tmp_path_factory.mktemp("bundles")
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("CFLAGS", "-Werror -Wextra -Wno-unused-parameter")
            for bundle in build(filter):
                bundle.write(folder / bundle.format.name)
        return folder

    return built


@pytest.fixture(scope="session")
def bundles(bundles_with):
    return bundles_with("closed-form")


@pytest.fixture(scope="session")
def vst3_program(toolchain, tmp_path_factory):
    if not TRAVESTY.is_dir():
        missing("dpf-source")
    program = tmp_path_factory.mktemp("host") / "vst3_host"
    source = Path(__file__).with_name("vst3_host.c")
    subprocess.run(["cc", "-fms-extensions", f"-I{TRAVESTY}", source, "-o", program], check=True)
    return program


@pytest.fixture
def vst3(vst3_program, bundles, tmp_path):
    return Vst3Host(vst3_program, bundles, tmp_path)


@pytest.fixture(scope="session")
def load_vst3():
    """Load an effect from a folder of bundles into pedalboard, and turn its knobs."""
    try:
        import pedalboard
    except ImportError:
        missing("pedalboard")

    def load(folder, effect, **settings):
        plugin = pedalboard.load_plugin(str(folder / "vst3" / f"fdfaudio-{effect}.vst3"))
        for name, value in settings.items():
            plugin.parameters[name].raw_value = knob(effect, name, value)
        return plugin

    return load
