"""Utilities that any package of fdfaudio may import. They import no other."""
