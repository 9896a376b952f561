"""The loudspeakers that a number of channels usually has, as WAV channel masks."""

# What FLAC and Ogg mean by so many channels.
USUAL_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x607, 6: 0x60F, 7: 0x70F, 8: 0x63F}
