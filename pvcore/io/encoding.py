"""Decoding a file's bytes, in an encoding that is given or detected."""

import codecs
import re

from pvcore.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Which of every four bytes are zero, where such an encoding holds ASCII.
_ZEROS = {"0111": "utf-32-le", "1110": "utf-32-be", "0101": "utf-16-le", "1010": "utf-16-be"}
_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "gbk", "cp932", "cp949", "big5", "cp850", "mac_roman")
# A file of numbers has too few letters for statistics, but its few are predictable.
_EXPECTED_WORDS = re.compile(
    r"[µμ]A|m²|°\s?C|℃|напряжение|\bток|电压|电流|電圧|電壓|電流|전압|전류|prąd|napięcie"
    r"|stärke|intensité|densité|tensión|tensão",
    re.IGNORECASE,
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_BEYOND_ASCII, _STRAY = re.compile(r"[^\x00-\x7f]"), re.compile("[\udc80-\udcff]")
_SAMPLE = 65_536


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return the text of a file in any usual encoding, without byte-order marks.

    Raises InputError, which the caller should prefix with the file's name, if it is not text.
    """
    if encoding:
        try:
            text = data.decode(encoding)
        except UnicodeError as error:
            raise InputError(f"it is not {encoding} text: {error}") from None
    elif wide := _wide_encoding(data):
        text = data.decode(wide, errors="replace")
    else:
        text = _decode_narrow(data.removeprefix(codecs.BOM_UTF8))
    # Instruments pad with zeros, and DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > 0.02 * len(sample):
        raise InputError("it holds binary data, not text")
    return text.replace("\0", "")


def _wide_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    lanes = [data[start:_SAMPLE:4] for start in range(4)]
    return _ZEROS.get("".join(str(int(2 * lane.count(0) > len(lane))) for lane in lanes))


def _as_western(stray: str) -> str:
    return stray.encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _decode_narrow(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        sample = data[:_SAMPLE]
    mixed = data.decode(errors="surrogateescape")
    # Other encodings seldom make valid UTF-8 by chance, so this is UTF-8 with a few stray bytes.
    if len(_BEYOND_ASCII.findall(mixed[:_SAMPLE])) > 3 * len(_STRAY.findall(mixed[:_SAMPLE])):
        return _STRAY.sub(lambda byte: _as_western(byte[0]), mixed)
    found = {
        name: len(_EXPECTED_WORDS.findall(sample.decode(name, errors="replace")))
        for name in ("utf-8", *_CODE_PAGES)
    }
    best = max(found, key=found.__getitem__)
    if not found[best]:
        best = "cp1252"
        if re.search(rb"[\x80-\xff]{4}", sample):  # whole words in another script
            from charset_normalizer import from_bytes

            guess = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
            best = guess.encoding if guess else best
    return data.decode(best, errors="replace")
