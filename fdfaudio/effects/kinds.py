"""Each effect, as the controls that it offers."""

from fdfaudio.effects import knobs
from fdfaudio.effects.effect import Effect
from fdfaudio.effects.knobs import NOTES, Free, Semitones, later
from fdfaudio.parameters import Choice, Count, Number, Switch
from fdfkernels.processors.modulated_delay import settings as controls


class Echo(Effect):
    """Repeats that die away, free or in tempo."""

    longest_s = 10.02

    time_ms = Free("The time between repeats, or a note value.", 350.0, 0, 10_000, taper=3)
    note = Choice("A note value that sets the time: d is dotted, t a triplet.", "off", NOTES)
    bpm = knobs.bpm()
    feedback = knobs.feedback(0.4)
    mix = knobs.mix(0.3)
    ping_pong = Switch("Pass the repeats from channel to channel.")
    low_cut_hz = knobs.low_cut()
    high_cut_hz = knobs.high_cut()
    depth_ms = knobs.depth(0.0, 20)
    rate_hz = knobs.rate(0.7)
    transition = Choice(
        "How the time changes: with a bend in pitch like tape, or without.",
        "glide",
        {"glide": controls.GLIDE, "crossfade": controls.CROSSFADE},
    )
    transition_time_ms = Number("The least time that a change takes.", 100.0, 10, 2000, taper=2)
    rate_note = later(knobs.rate_note())
    right_time_ms = later(
        Free("The right channel's own time. 0 is the left's.", 0.0, 0, 10_000, 3, "right_note")
    )
    right_note = later(Choice("A note value that sets the right channel's time.", "off", NOTES))
    duck = later(Number("How far the repeats give way while there is input.", 0.0, 0, 1))
    freeze = later(Switch("Hold the loop as it is for ever, and add nothing to it."))


class Chorus(Effect):
    """Several voices that drift around the original."""

    longest_s = 0.07

    time_ms = knobs.time(12.0, 50)
    depth_ms = knobs.depth(4.0, 20)
    rate_hz = knobs.rate(0.6)
    shape = knobs.shape("sine")
    voices = Count("Delayed voices in each channel.", 3, 1, 8)
    spread = knobs.spread(1.0)
    feedback = knobs.feedback(0.0)
    mix = knobs.mix(0.5)
    low_cut_hz = later(knobs.low_cut())
    high_cut_hz = later(knobs.high_cut())
    rate_note = later(knobs.rate_note())
    bpm = later(knobs.bpm())


class Flanger(Effect):
    """A comb filter that sweeps like a passing jet."""

    longest_s = 0.04

    time_ms = knobs.time(1.0, 20)
    depth_ms = knobs.depth(3.0, 20)
    rate_hz = knobs.rate(0.25)
    shape = knobs.shape("triangle")
    spread = knobs.spread(0.25)
    feedback = knobs.feedback(0.5)
    mix = knobs.mix(0.5)
    through_zero = Switch("Delay the dry signal too, so that the sweep passes through it.")
    invert = Switch("Subtract the wet signal: through zero, the two then cancel.")
    low_cut_hz = later(knobs.low_cut())
    high_cut_hz = later(knobs.high_cut())
    rate_note = later(knobs.rate_note())
    bpm = later(knobs.bpm())


class Vibrato(Effect):
    """A periodic bend in pitch."""

    longest_s = 0.04

    time_ms = knobs.time(1.0, 20)
    depth_ms = knobs.depth(1.0, 20)
    rate_hz = knobs.rate(5.5)
    shape = knobs.shape("sine")
    spread = knobs.spread(0.0)
    mix = knobs.mix(1.0)
    rate_note = later(knobs.rate_note())
    bpm = later(knobs.bpm())


class Doppler(Effect):
    """A source that passes in a straight line, again and again."""

    longest_s = 4.0
    motion = "passing"

    speed_m_s = Number("The speed of the source.", 25.0, 0, 150, taper=2)
    distance_m = Number("How near it passes.", 8.0, 0, 200, taper=3)
    start_m = Number(
        "How far before the nearest point it starts, and after it ends.", 50.0, 1, 500, taper=2
    )
    attenuation = Number("How level falls with distance: not at 0, as in nature at 1.", 1.0, 0, 1)
    spacing_m = Number(
        "From the first channel's microphone to the last one's.", 0.3, 0, 20, taper=3
    )
    sound_speed_m_s = Number("The speed of sound.", 343.0, 300, 1600, taper=3)
    mix = knobs.mix(1.0)


class PitchShift(Effect):
    """A change of pitch at the same tempo."""

    longest_s = 2.4
    motion = "shifting"

    semitones = Semitones("The interval, up or down.", 7.0, -24, 24)
    cents = Number("Hundredths of a semitone, added to the interval.", 0.0, -100, 100)
    window_ms = Number("Longer suits chords and bass; shorter answers sooner.", 40.0, 5, 200, 2)
    time_ms = Number("A further delay, which spaces out what is fed back.", 0.0, 0, 2000, taper=3)
    feedback = knobs.feedback(0.0)
    low_cut_hz = knobs.low_cut()
    high_cut_hz = knobs.high_cut()
    mix = knobs.mix(1.0)


EFFECTS: dict[str, type[Effect]] = {
    kind.__name__.lower(): kind for kind in (Echo, Chorus, Flanger, Vibrato, Doppler, PitchShift)
}
