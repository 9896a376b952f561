"""Waveguide instruments. `player` runs the voices, and each model is a module of three functions:

start(voice, controls, rings)    a note begins, on silent rings
retune(voice, controls, filter)  the pitch or a control has changed
play(voice, rings, filter, count)    fill `voice.output`, following `voice.periods`
"""
