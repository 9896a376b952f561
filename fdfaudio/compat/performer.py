"""The classes that pickles of formats 1 and 2 name. `pickles` reads their attributes."""


class Performer:
    """An instrument's MIDI channels."""


class _Channel:
    """The controllers and the notes of one of them."""
