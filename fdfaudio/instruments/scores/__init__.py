"""Music to render offline: MIDI files, their tracks and tempo, and lists of notes."""
