"""The magic bytes of each format. They are long enough not to occur in audio by chance."""

import re

_PATTERNS = {
    "wav": rb"(?:RIFF|RF64|BW64|RIFX)....WAVE",
    "w64": rb"riff\x2e\x91\xcf\x11\xa5\xd6\x28\xdb",
    "aiff": rb"FORM....AIF[FC]",
    "caf": rb"caff\0\x01\0\0",
    "au": rb"\.snd\0.{7}\0\0\0",
    "flac": rb"fLaC[\0\x80]\0\0\x22",
    "ogg": rb"OggS\0[\x02\x06]",
    "m4a": rb"\0\0..ftyp",
}
SIGNATURES = {kind: re.compile(pattern, re.DOTALL) for kind, pattern in _PATTERNS.items()}
# Formats whose headers only a library reads. Each file lasts until the next one begins.
RARE = re.compile(
    rb"Creative Voice F|NIST_1A\n|FORM....(?:8SVX|16SV)|MATLAB 5\.0 MAT|ALawSoundFile"
    rb"|Extended Instrum|PVF1\n\d+ \d|(?: paf|fap )\0{4}",
    re.DOTALL,
)
ID3 = re.compile(rb"ID3[\x02-\x04]\0.[\0-\x7f]{4}", re.DOTALL)
_APE = rb"APETAGEX.{15}[\xa0\xe0]"  # a header, and not a footer
ANY = re.compile(b"|".join([*_PATTERNS.values(), RARE.pattern, ID3.pattern, _APE]), re.DOTALL)
# What a tagger may append to any file.
TRAILING_TAG = re.compile(rb"TAG|APETAGEX|LYRICSBEGIN|" + ID3.pattern, re.DOTALL)
# Containers that are FFmpeg's to read, though they may hold MPEG frames.
FOREIGN = re.compile(
    rb"RIFF|FORM|OggS|fLaC|\x1aE\xdf\xa3|0&\xb2u|FLV|\.RMF|\0\0\x01[\xba\xb3]|\x06\x0e\x2b\x34"
    rb"|....(?:ftyp|moov|mdat|free|wide|skip)",
    re.DOTALL,
)


def kind_of(head: bytes) -> str | None:
    return next((kind for kind, pattern in SIGNATURES.items() if pattern.match(head)), None)
