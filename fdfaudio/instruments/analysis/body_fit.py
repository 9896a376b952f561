"""Estimating a body's impulse response, by dividing a recorded note by its fitted string.

Both spectra are taken over the attack. Each is split into an envelope, smoothed over the partials'
spacing, and fine detail. The envelopes' ratio gives each partial its recorded level. Between the
partials, the details' ratio keeps the attack noise and the resonances. It is limited to ±6 dB,
since the partials of other notes will fall there.
"""

import math

import numpy as np

from fdfaudio.instruments.analysis.measure import Partial
from fdfaudio.instruments.body import Body

_ATTACK_S = 0.025  # the time constant over which a body is heard
_BODY_S = 0.1
_MOST_DETAIL = 10 ** (6 / 10)  # in power
_CLEAR = 0.12  # of the fundamental: how far around a partial no resonance is kept
_MOST_TRIM = 10 ** (10 / 20)


def fit_body(note: np.ndarray, string: np.ndarray, rate: float, recorded: list[Partial]) -> Body:
    hz = recorded[0].frequency_hz
    time_constant = max(_ATTACK_S * rate, 3 * rate / hz)
    size = 2 ** math.ceil(math.log2(20 * time_constant))
    spacing = round(hz / rate * size)  # of the partials, in bins

    def analysed(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        attack = y[:size] * np.exp(-np.arange(len(y[:size])) / time_constant)
        power = abs(np.fft.rfft(attack, size)) ** 2
        power += 1e-9 * power.max()
        near = _smoothed(power, spacing)
        envelope = near + 0.02 * _smoothed(power, 2 * spacing)  # which fills the pick's nodes
        envelope[:spacing] = envelope[spacing]
        return envelope, power / near

    (envelope, detail), (string_envelope, string_detail) = analysed(note), analysed(string)
    between = 1 / (1 + np.maximum(detail, string_detail) ** 2)
    # A faint partial is no peak, and a resonance upon it would ring for longer than it does.
    for partial in recorded:
        if partial.amplitude > 0:
            away = (np.fft.rfftfreq(size, 1 / rate) - partial.frequency_hz) / (_CLEAR * hz)
            between *= -np.expm1(-(away**4))
    resonances = np.clip((detail + 0.1) / (string_detail + 0.1), 1 / _MOST_DETAIL, _MOST_DETAIL)
    return _minimum_phase(np.sqrt(envelope / string_envelope * resonances**between), rate)


def with_levels_matched(body: Body, recorded: list[Partial], modelled: list[Partial]) -> Body:
    """Equalise the body so that the modelled partials have the recorded levels."""
    (_, _, wanted), (hz, _, got) = np.array(recorded).T, np.array(modelled).T
    errors = np.log(wanted / got)
    if not (known := np.isfinite(errors)).any():
        return body
    errors = errors[known] - np.average(errors[known], weights=wanted[known])
    errors = np.clip(errors, -math.log(_MOST_TRIM), math.log(_MOST_TRIM))
    size = 2 ** math.ceil(math.log2(8 * len(body.response)))
    trim = np.interp(np.fft.rfftfreq(size, 1 / body.sample_rate), hz[known], errors)
    return _minimum_phase(abs(np.fft.rfft(body.response, size)) * np.exp(trim), body.sample_rate)


def _smoothed(power: np.ndarray, reach: int) -> np.ndarray:
    window = np.hanning(2 * reach + 1)
    return np.convolve(np.pad(power, reach, "reflect"), window / window.sum(), "valid")


def _minimum_phase(gains: np.ndarray, rate: float) -> Body:
    """The minimum-phase response with these gains, by the real cepstrum."""
    cepstrum = np.fft.irfft(np.log(gains + 1e-9 * gains.max()))
    cepstrum[1 : len(cepstrum) // 2] *= 2
    cepstrum[len(cepstrum) // 2 + 1 :] = 0
    response = np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[: round(_BODY_S * rate)]
    response *= np.cos(np.linspace(0, np.pi / 2, len(response), endpoint=False))
    return Body(response / abs(response).max(), rate)
