"""Text from files as editors, loggers and spreadsheets save it."""

from __future__ import annotations

import codecs
import re

from rcnet.core.errors import ModelError
from rcnet.core.files import FilePath, read_bytes

# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "cp850", "mac_roman", "cp437")
_OTHERS = (
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp866",
    "koi8_r",
    "cp932",
    "gb18030",
    "big5",
    "cp949",
)
_UNIT_SIGN = re.compile(r"[°º] ?[CFK]\b|[°º][CFK]?[\])]|µ[A-Za-z]{1,2}\b|(?<=[a-z)])[²³]|(?<=[\w)])·(?=\w)|± ?\d")
_STRAY = re.compile("[\udc80-\udcff]")
_LOWER = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ"
# An accent or two within a Latin word, or punctuation where punctuation belongs.
_PROSE = re.compile(
    rf"(?<=[A-Za-z])[{_LOWER}]{{1,2}}|[{_LOWER}]{{1,2}}(?=[a-z])|\b[ÄÅÇÉÖØÜ](?=[a-z])|(?<=[A-Z])[ÄÅÉÑÖØÜ](?![a-z])"
    r"|(?<= )[àé–—×](?= )|(?<=\d)[°×–\xa0]|(?<=\w)’(?=\w)|“(?=\w)|(?<=\w)”"
)


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The text of a file, with ``\\n`` for every line end and no byte-order mark.

    Parameters
    ----------
    path : str or path
        The file.
    encoding : str, optional
        A Python codec name. By default a byte-order mark decides, then UTF-16 and UTF-8 are tried, and last
        the legacy code pages.
    """
    return decode(read_bytes(path), path, encoding)


def decode(data: bytes, path: FilePath, encoding: str | None = None) -> str:
    """`read_text` for a file that has been read already."""
    encoding = str(encoding) if encoding else _unicode_form(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ModelError(f"unknown encoding {encoding!r}. Give one such as utf-8, utf-16 or cp1252.") from None
    except UnicodeError:
        if encoding:
            raise ModelError(f"{path} is not valid {encoding} text. Save it again as UTF-8.") from None
        text = _legacy(data)
    # Loggers pad their files with NUL, and DOS programs end theirs with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise ModelError(f"{path} is not a text file. Save or export it as plain text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each digit and Latin letter.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 16 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy(data: bytes) -> str:
    if b"\0" in data.rstrip(b"\0"):
        return data.decode("latin-1")  # binary, and about to be refused
    # UTF-8 that another editor has added to keeps its own signs.
    text = data.decode("utf-8", errors="surrogateescape")
    if re.search("[°µ²³]", text) or len(_STRAY.findall(text)) < len(re.findall("[\xa0-\ud7ff]", text)) / 2:
        return _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    return data.decode(_code_page(data), errors="replace")


def _code_page(data: bytes) -> str:
    """The legacy code page in which the bytes make most sense.

    Statistical detectors need prose, whereas a log may hold one ``°`` among a million digits. So the
    western pages are first judged by whether they give unit signs and accented words.
    """
    sample = b"\n".join([line[:2000] for line in data.splitlines() if not line.isascii()][:200])
    foreign = sum(byte > 127 for byte in sample)

    def sense(encoding: str) -> float:
        text = sample.decode(encoding, errors="replace")
        rest, signs = _UNIT_SIGN.subn("m", text)
        return (1.5 * signs + sum(map(len, _PROSE.findall(rest)))) / max(foreign, 1)

    western = max(_WESTERN, key=sense)
    if sense(western) >= 0.8:
        return western
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[western, *_OTHERS]).best()
    return best.encoding if best and foreign > 3 else western
