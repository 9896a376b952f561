"""The offline designer: H∞-optimal fractional delay filters for a signal model W(s), a `Weight`.

Delays are in samples, and frequencies in radians per sample. Coefficients run from z^0 on.
"""

from fdfaudio.design.baselines import h2_fir, kaiser_sinc, lagrange, measure_baselines, thiran
from fdfaudio.design.export import load_weight, save_design
from fdfaudio.design.fir import design_fir
from fdfaudio.design.iir import design_iir
from fdfaudio.design.lifting import DiscreteSystem, Lifted, lift
from fdfaudio.design.norm import error_norm, error_response, lower_bound
from fdfaudio.design.plots import plot_filters, tone_error
from fdfaudio.design.result import Design
from fdfaudio.design.variable import design_table, design_two_stage
from fdfaudio.design.weight import Weight

__all__ = [
    "Design",
    "DiscreteSystem",
    "Lifted",
    "Weight",
    "design_fir",
    "design_iir",
    "design_table",
    "design_two_stage",
    "error_norm",
    "error_response",
    "h2_fir",
    "kaiser_sinc",
    "lagrange",
    "lift",
    "load_weight",
    "lower_bound",
    "measure_baselines",
    "plot_filters",
    "save_design",
    "thiran",
    "tone_error",
]
