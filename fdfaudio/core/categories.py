"""The categories of processor, each with its name in LV2 and in VST3."""

CATEGORIES = {
    "effect": ("Plugin", "Fx"),
    "delay": ("DelayPlugin", "Fx|Delay"),
    "tool": ("DelayPlugin", "Fx|Delay|Tools"),
    "reverb": ("ReverbPlugin", "Fx|Reverb"),
    "chorus": ("ChorusPlugin", "Fx|Modulation"),
    "flanger": ("FlangerPlugin", "Fx|Modulation"),
    "modulator": ("ModulatorPlugin", "Fx|Modulation"),
    "spatial": ("SpatialPlugin", "Fx|Spatial"),
    "pitch": ("PitchPlugin", "Fx|Pitch Shift"),
    "filter": ("FilterPlugin", "Fx|Filter"),
    "distortion": ("DistortionPlugin", "Fx|Distortion"),
    "dynamics": ("DynamicsPlugin", "Fx|Dynamics"),
    "instrument": ("InstrumentPlugin", "Instrument|Synth"),
}
