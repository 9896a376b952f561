"""What the editor costs, as shares of painting a whole frame.

With an X display, it also times the LV2 bundle's editor in a window, shown and hidden.
"""

import ctypes
import itertools
import os
import tempfile
import time
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_void_p

import numpy as np

import fdfaudio as fdf
from fdfaudio.editor.editor import Editor
from fdfaudio.plugin import build
from fdfkernels.editor import records
from fdfkernels.editor.entries import ENTRIES
from fdfkernels.numba_tools.jit import native
from timing import best_times, machine, print_table

RATE = 48000
UI = b"http://lv2plug.in/ns/extensions/ui#"


def jobs_of(kind, scale):
    """The kernels are called as a plugin calls them, but from Python."""
    event, paint = (native(*ENTRIES[name]).ctypes for name in ("event", "paint"))
    editors = {
        name: Editor(kind(RATE, 2), scale)
        for name in ("frame", "drag", "picture", "meters", "idle")
    }
    for editor in editors.values():
        editor.finish_measuring()
        editor.paint()
    header = np.frombuffer(editors["drag"].layout, records.LAYOUT, 1)[0]
    controls = np.frombuffer(
        editors["drag"].layout, records.CONTROL, header["control_count"], header["controls"]
    )
    knob = controls[controls["kind"] == records.KNOB][0]
    x, y = (int(scale * (knob[edge] + 40)) for edge in "xy")
    for name in ("drag", "picture"):
        editors[name].event(records.PRESS, x, y)
    heights = {name: itertools.cycle(range(y, y - 21, -5)) for name in editors}
    levels = itertools.cycle(np.full((4, 1600, 2), np.geomspace(0.01, 1, 4)[:, None, None]))
    clock = itertools.count(10**12, 33)

    def frame(editor, address):
        editor.state["cells"], editor.state["is_stale"] = 0, True

    def drag(editor, address):
        event(address, records.MOVE, x, next(heights["drag"]), 0, 0, 0)

    def picture(editor, address):
        editor.event(records.MOVE, x, next(heights["picture"]))
        editor.finish_measuring()

    def meters(editor, address):
        editor.update_meters(level := next(levels), level)
        editor.state["meters"] = 0
        event(address, records.TICK, 0, 0, 0, 0, next(clock))

    def idle(editor, address):
        event(address, records.TICK, 0, 0, 0, 0, next(clock))

    def then_paint(job, editor):
        address = editor.memory.ctypes.data
        return lambda: (job(editor, address), paint(address))

    jobs = frame, drag, picture, meters, idle
    return {job.__name__: then_paint(job, editors[job.__name__]) for job in jobs}


class Feature(ctypes.Structure):
    _fields_ = (("uri", c_char_p), ("data", c_void_p))


class Descriptor(ctypes.Structure):
    _fields_ = (
        ("uri", c_char_p),
        ("instantiate", CFUNCTYPE(c_void_p, *[c_void_p] * 7)),
        ("cleanup", CFUNCTYPE(None, c_void_p)),
        ("port_event", c_void_p),
        ("extension", CFUNCTYPE(POINTER(CFUNCTYPE(ctypes.c_int, c_void_p)), c_char_p)),
    )


def in_a_window():
    """The median microseconds of CPU that a tick of Echo's editor takes, shown and hidden."""
    import tkinter

    root, medians = tkinter.Tk(), []
    root.geometry("1200x600")
    root.update()
    with tempfile.TemporaryDirectory() as folder:
        (path,) = build(effects="echo", formats="lv2")[0].write(folder).glob("*.so")
        find = ctypes.CDLL(path).lv2ui_descriptor
    find.restype = POINTER(Descriptor)
    ui, parent = find(0).contents, Feature(UI + b"parent", root.winfo_id())
    features, widget = (c_void_p * 2)(ctypes.addressof(parent)), c_void_p()
    handle = ui.instantiate(*[None] * 5, ctypes.byref(widget), features)
    idle = ui.extension(UI + b"idleInterface")[0]
    for change in (root.deiconify, root.withdraw):
        change()
        root.update()
        times = []
        for _ in range(90):
            time.sleep(1 / 30)
            started = time.thread_time()
            idle(handle)
            times.append(time.thread_time() - started)
        medians.append(float(np.median(times)) * 1e6)
    ui.cleanup(handle)
    return medians


def main() -> None:
    cases = [(kind, scale) for kind in (fdf.Echo, fdf.Flanger) for scale in (1, 2)]
    jobs = {(*case, name): job for case in cases for name, job in jobs_of(*case).items()}
    best, others = best_times(jobs), ("drag", "meters", "idle", "picture")
    print(machine())
    print_table(
        "A whole frame in milliseconds, and the rest as shares of that",
        ["editor", "scale", "frame", *others],
        [
            [kind.__name__, scale, 1000 * (frame := best[kind, scale, "frame"])]
            + [f"{best[kind, scale, name] / frame:.3f}" for name in others]
            for kind, scale in cases
        ],
    )
    if os.environ.get("DISPLAY"):
        print_table("Microseconds of CPU for each tick", ["shown", "hidden"], [in_a_window()])


if __name__ == "__main__":
    main()
