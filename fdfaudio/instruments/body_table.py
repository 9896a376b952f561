"""A body in a preset: its sample rate, and little-endian float32 samples in base64."""

import base64
from typing import Any

import numpy as np

from fdfaudio.instruments.body import Body


def body_entries(body: Body) -> dict[str, Any]:
    samples = base64.encodebytes(body.response.astype("<f4").tobytes()).decode()
    return {"sample_rate": body.sample_rate, "response": samples}


def body_from(entries: object) -> Body:
    if not isinstance(entries, dict) or entries.keys() != {"sample_rate", "response"}:
        raise ValueError("its body must be a table of sample_rate and response")
    try:
        content = base64.b64decode("".join(str(entries["response"]).split()), validate=True)
        samples = np.frombuffer(content, "<f4").astype(np.float32)
    except ValueError as error:
        raise ValueError(f"its body's response is damaged: {error}") from error
    return Body(samples, entries["sample_rate"])
