"""A file's bytes as text, whatever its encoding and line ends."""

import codecs
import re
import unicodedata
from pathlib import Path

from ungauged.errors import InputError, warn
from ungauged.readers.tables.path import TablePath, advice
from ungauged.storage import limits

_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_EVERYDAY_LETTERS = {
    "cp949": ((0xB0A1, 0xC8FE),),  # Hangul, without the Chinese characters that follow it.
    "cp1251": ((0xE0, 0xFF), (0xB3, 0xB3), (0xB8, 0xB8), (0xBA, 0xBA), (0xBF, 0xBF)),  # Lower case.
    "gb18030": ((0xB0A1, 0xD7F9),),  # GB 2312's first level.
    "cp932": ((0x8140, 0x8396), (0x889F, 0x9872)),  # Kana, and JIS X 0208's first level.
    "big5": ((0xA440, 0xC67E),),
    "euc_jp": ((0xA4A1, 0xA5F6), (0xB0A1, 0xCFD3)),
    "koi8_r": ((0xC0, 0xDF),),
}
"""For each code page, the codes of its commonest letters. The first wins a tie."""
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(content: bytes, source: object) -> str:
    """Unicode where the bytes are valid as such; else the source's encoding, or Windows-1252."""
    stated = getattr(source, "encoding", None)
    try:
        text = content.decode(_wide_encoding(content) or "utf-8")
    except UnicodeDecodeError:
        text = _decode_as(content, stated, source) if stated else _decode_western(content, source)
    if len(re.findall("[\0-\x08]", text[:4000])) > 2 + len(text[:4000]) / 50:
        raise InputError(f"{source} is not a text table. Save it as CSV or .xlsx.")
    return plain_text(text.removesuffix("\x1a"))


def plain_text(text: str) -> str:
    """Text without the invisible differences that would part two equal names."""
    visible = text.replace("\0", "").replace("\ufeff", "").replace("\xa0", " ")
    return unicodedata.normalize("NFC", visible)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKED.items():
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > 0.35 * len(start):
            return encoding
    return None


def _decode_as(content: bytes, encoding: str, source: object) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        raise InputError(
            f"{source} is not in {encoding}.", "Give another <encoding>, or save it as UTF-8."
        ) from error


def _decode_western(content: bytes, source: object) -> str:
    """Windows-1252, keeping whatever is valid UTF-8, as in a file edited on two systems."""
    mixed = content.decode("utf-8", "surrogateescape")
    text = _STRAY_BYTE.sub(
        lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), mixed
    )
    doubtful = (byte.start() for byte in _STRAY_BYTE.finditer(mixed))
    if (at := next((at for at in doubtful if text[at] not in "²³°\xa0"), None)) is not None:
        before, after = text[max(at - 15, 0) : at], text[at : at + 15]
        word = re.split(r'[\s,;"]', before)[-1] + re.split(r'[\s,;"]', after)[0]
        likely = likely_encodings(content)
        example = f"give <encoding={likely[0]}>" if likely else "give <encoding>, such as cp1250"
        mend = advice(source, f"If it is wrong, {example}.", "If it is wrong, save it as UTF-8.")
        readings = [f"{name} gives '{_first_foreign_word(content, name)}'" for name in likely]
        likelier = f" More likely, {' or '.join(readings)}." if likely else ""
        warn(
            f"{source} is not UTF-8, and is read as Windows-1252, which gives '{word}'.{likelier}",
            mend,
        )
    return text


def read_lines(path: Path) -> list[str]:
    """No lines for a file that is not text: the table reader says what is wrong with it."""
    try:
        # What agencies do not write in Unicode they write in Latin-1.
        text = decode(limits.TABLE.read(path), TablePath(path, encoding="latin-1"))
    except (OSError, InputError):
        return []
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def likely_encodings(content: bytes) -> list[str]:
    """The one or two code pages in which a file's foreign words are made of everyday letters.

    Western text has its accented letters singly among plain ones, and so gets none.
    """
    words = [
        word for word in re.findall(rb"[\x80-\xff][\x40-\xff]+", content[:200_000]) if len(word) > 2
    ]
    sample = b" ".join(dict.fromkeys(words))[:4000]
    if 2 * sum(byte > 0x7F for byte in sample) <= len(sample.replace(b" ", b"")):
        return []
    shares = {}
    for name, everyday in _EVERYDAY_LETTERS.items():
        letters = [letter for letter in sample.decode(name, "replace") if not letter.isascii()]
        if letters and "\ufffd" not in letters[:-1]:
            shares[name] = sum(_is_everyday(letter, name, everyday) for letter in letters) / len(
                letters
            )
    best = max(shares.values(), default=0)
    return [name for name, share in shares.items() if share >= max(best - 0.1, 0.7)][:2]


def _is_everyday(letter: str, encoding: str, ranges: tuple[tuple[int, int], ...]) -> bool:
    code = int.from_bytes(letter.encode(encoding, "replace"))
    return any(low <= code <= high for low, high in ranges)


def _first_foreign_word(content: bytes, encoding: str) -> str:
    text = content[:200_000].decode(encoding, "replace")
    return max(re.findall(r"[^\x00-\x7f]+", text)[:5], key=len)[:20]
