"""The formats of a pickled effect, and the way from each to the latest."""

from typing import Any

import numpy as np

from fdfaudio.common.stored import Stored, check_format, layout, records_in

FORMAT = 2


def migrated(state: Stored | tuple[Any, ...]) -> Stored:
    stored = _from_format_1(*state) if isinstance(state, tuple) else state
    check_format("effect", stored, FORMAT)
    return stored


def _from_format_1(sample_rate: float, history: Any, memory: np.ndarray) -> Stored:
    """Format 1 is a bare tuple, with the state as bytes in this layout."""
    controls = layout(
        "time_ms note bpm transition transition_time_ms depth_ms rate_hz shape voices spread "
        "through_zero feedback ping_pong low_cut_hz high_cut_hz mix invert bypass "
        "sound_speed_m_s speed_m_s distance_m start_m spacing_m attenuation"
    )
    ramp = layout("target gap per_frame", ("end", np.int64))
    head = layout(
        "",
        ("controls", controls),
        ("time", ramp),
        ("born", np.int64),
        ("voice_gain", np.float64),
        ("voice_phase", np.int64),
        ("channel_phase", np.int64),
        ("position_m", np.float64),
    )
    ramps = "depth feedback ping_pong mix wet bypass low_pass high_pass low_cut attenuation"
    state = layout(
        "",
        ("controls", controls),
        ("sample_rate", np.float64),
        ("applied", controls),
        ("head", head),
        ("old_head", head),
        ("crossfade", ramp),
        ("phase", np.int64),
        ("phase_step", np.int64),
        *((name, ramp) for name in ramps.split()),
    )
    whole = layout(
        "", ("state", state), ("dampers", layout("low_passed lows"), (history.channels,))
    )
    records = records_in(memory, whole)
    return {"format": 2, "sample_rate": sample_rate, "history": history, "records": records}
