"""Section IV of Nagahara and Yamamoto, "H∞-Optimal Fractional Delay Filters": its five figures.

    python demos/paper.py [OUTPUT_FOLDER]

It needs PyWavelets, for the Piece-Regular signal.
"""

import sys
from pathlib import Path

import numpy as np
import pywt
from matplotlib.figure import Figure
from scipy import signal

import fdfaudio as fdf
from fdfaudio.design import error_response, h2_fir

CUTOFF, DELAY = 0.1, 5.5
# The paper does not state these: its H² filter's length, and its signal's length and scale.
TAPS, SAMPLES = 12, 1024

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)

weight = fdf.Weight([], [-CUTOFF], CUTOFF)
filters = {"H∞": fdf.design_fir(weight, DELAY, TAPS).b, "H²": h2_fir(weight, DELAY, TAPS)}
styles = {"H∞": "C0-", "H²": "C1--"}

# At twice the rate, every other point is a sample and the rest are the exact answers.
analog = pywt.data.demo_signal("Piece-Regular", 2 * SAMPLES)
analog /= abs(analog).max()
samples, exact = analog[::2], np.pad(analog, (round(2 * DELAY), 0))[: 2 * SAMPLES : 2]
outputs = {name: signal.lfilter(b, 1, samples) for name, b in filters.items()}

figure = Figure(figsize=(10, 9.5), layout="constrained")
panels = figure.subplot_mosaic(
    [["weights", "gain"], ["error", "phase"], ["H∞ output", "H∞ error"], ["H² output", "H² error"]]
)


def bode(panel: str, omega: np.ndarray, gain: np.ndarray, style: str, label: str) -> None:
    panels[panel].semilogx(omega, 20 * np.log10(abs(gain)), style, label=label)
    panels[panel].set(xlabel="rad/s", ylabel="dB")
    panels[panel].legend()


omega, theta = np.geomspace(0.01, 10, 600), np.geomspace(0.01, np.pi, 600, endpoint=False)
_, impulse_invariant = signal.freqz([CUTOFF], [1, -np.exp(-CUTOFF)], omega)
bode("weights", omega, weight.response(omega), styles["H∞"], "W(s)")
bode("weights", omega, impulse_invariant, styles["H²"], "impulse-invariant Wd(z)")
panels["weights"].axvline(np.pi, color="grey")
panels["weights"].set_title("1. The weights, and Nyquist")

seconds = np.arange(SAMPLES) / 1000
for name, b in filters.items():
    _, response = signal.freqz(b, 1, theta)
    bode("gain", theta, response, styles[name], name)
    panels["phase"].semilogx(theta, np.degrees(np.unwrap(np.angle(response))), styles[name])
    bode("error", theta, error_response(weight, DELAY, b, frequency=theta), styles[name], name)

    output, error = panels[f"{name} output"], panels[f"{name} error"]
    output.plot(seconds, exact, "0.75", seconds, outputs[name], styles[name][:2], linewidth=1)
    output.set(title=f"4. Time response, {name}", xlabel="s")
    error.plot(seconds, abs(outputs[name] - exact), styles[name][:2], linewidth=1)
    error.set(title=f"5. Absolute error, {name}", xlabel="s")
panels["H² error"].sharey(panels["H∞ error"])
panels["gain"].set(title="2. The filters: gain", ylim=(-20, 3))
panels["phase"].set(title="2. The filters: phase", xlabel="rad/s", ylabel="degrees")
panels["error"].set_title("3. The gain of the error system")
figure.savefig(folder / "paper.png", dpi=90)

l2 = {name: np.linalg.norm(y - exact) / np.sqrt(SAMPLES) for name, y in outputs.items()}
rows = [
    ("tap 5", filters["H∞"][5], 0.4994),
    ("tap 6", filters["H∞"][6], 0.4994),
    ("error norm, H∞", fdf.error_norm(weight, DELAY, filters["H∞"]), None),
    ("error norm, H²", fdf.error_norm(weight, DELAY, filters["H²"]), None),
    ("L² error, H∞", l2["H∞"], 0.0134),
    ("L² error, H²", l2["H²"], 0.0207),
    ("their ratio", l2["H∞"] / l2["H²"], 0.0134 / 0.0207),
]
print(f"{'':16}{'here':>8}{'paper':>8}")
for label, ours, theirs in rows:
    print(f"{label:16}{ours:8.4f}" + (f"{theirs:8.4f}" if theirs else ""))
print(f"Wrote {folder / 'paper.png'}")
