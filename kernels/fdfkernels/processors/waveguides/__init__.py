"""Waveguide instruments. `polyphony` runs the voices. A model is a module of three functions:

start(voice, controls, gear)     a note begins, on silent rings
retune(voice, controls, gear)    called every TICK frames until `voice.tuned_period` is the period
play(voice, gear, count)         fill `voice.output`, following `voice.periods`

It also says how many RINGS a voice needs, and whether it SUSTAINS a note or lets it ring. It
imports `express` from `messages` and `steer` from `pitch`, or defines simpler ones.
"""
