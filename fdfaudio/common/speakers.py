"""The default loudspeaker layout for each channel count, as a WAV channel mask."""

# As FLAC and Ogg define them.
USUAL_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x607, 6: 0x60F, 7: 0x70F, 8: 0x63F}
