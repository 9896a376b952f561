"""The formats of a pickled instrument, and the way from each to the latest."""

import numpy as np

from fdfaudio.common.stored import Stored, check_format, layout, records_in

FORMAT = 2


def migrated(state: Stored) -> Stored:
    stored = state if "format" in state else _from_format_1(state)
    check_format("instrument", stored, FORMAT)
    return stored


def _from_format_1(attributes: Stored) -> Stored:
    """Format 1 is the instrument's attributes, with the state as bytes in this layout."""
    controls = layout(
        "decay_s brightness position stiffness pressure breath noise attack_s release_s volume"
    )
    one_pole = layout("pole last")
    string = layout(
        "stiffness allpass burst_period burst_lag burst_noise",
        ("skip", np.int64),
        ("taps", np.float32, 96),
        ("wave", np.float32, 32),
        ("burst", np.float64, 16),
        ("dispersed", np.float64, 5),
        ("drift", one_pole),
    )
    voice = layout(
        "sample_rate velocity period target slew tuned_period delay gain "
        "level fade envelope next_envelope",
        *((name, np.int64) for name in ("key", "seed", "frame")),
        *((name, np.bool_) for name in ("sounds", "is_released", "is_held")),
        ("knobs", np.float64, 10),
        ("channel_gains", np.float64, 2),
        ("periods", np.float64, 32),
        ("output", np.float32, 48),
        ("damping", one_pole),
        ("tone", one_pole),
        ("string", string),
        ("bow", layout("position grip bridge_lag noise", ("rounded", np.float64, 2))),
        ("pipe", layout("breath noise", ("rounded", np.float64, 4))),
    )
    state = layout(
        "",
        ("controls", controls),
        ("sample_rate", np.float64),
        *((name, np.int64) for name in ("seed", "notes", "pitch_hz", "posted", "taken")),
    )
    event = layout("period velocity gain pan", ("kind", np.int64), ("key", np.int64))
    whole = layout("", ("state", state), ("voices", voice, 64), ("events", event, 4096))
    return {
        "format": 2,
        "sample_rate": attributes["sample_rate"],
        "channels": attributes["_channels"],
        "history": attributes["_history"],
        "performer": attributes["_performer"],
        "records": records_in(attributes["_state"], whole),
    }
