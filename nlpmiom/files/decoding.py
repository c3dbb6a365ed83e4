"""From the bytes that an editor saved to plain text."""

import codecs
import contextlib
import re

from nlpmiom.errors import InputError

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_PACKED = {
    b"PK\x03\x04": "a ZIP archive or an Office document",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "compressed with gzip",
    b"{\\rtf": "rich text",
    b"%PDF": "a PDF document",
}
_BINARY = "is not a text file: it holds a NUL byte"
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,80}encoding\s*=\s*[\"']([\w.-]{1,30})")
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000\f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_COMMENT = re.compile(r"#.*|^ *<?COMMENT\b.*")
# What other alphabets turn into when read as Windows-1252: a run of accented letters, or a sign
# that Western text does not put next to a letter.
_NOT_WESTERN = re.compile(
    r"[\xc0-\xff]{3}|[\xc2\xc3][^\x00-\x7f\xc0-\xff]|"
    r"(?<![A-Za-z])[\xc0-\xff]{2}(?![A-Za-z])|[\ufffd\u0192\u02c6\u2020\u2021\u2030]"
    r"|(?<!\w)\u2019|[\u201d\u203a\u02dc\u2022\u2122][\w{}|\\]|[^\x00-\x7f][{}|~@^`]"
    r"|[\xa3-\xa9\xac\xaf\xb3\xb9\xbc-\xbe\u0178][^\W\d]|[^\W\d][\xa3-\xa8\xac\xaf\xb1\xb9\xbc-\xbf]"
    r"|[\xb0-\xf7][\xa1-\xfe][\xb0-\xf7][\xa1-\xfe]"  # two Chinese or Korean characters
)


def decode(data: bytes) -> str:
    """Return the plain text in a file, by its byte-order mark or XML declaration if it has one."""
    for start, kind in _PACKED.items():
        if data.startswith(start):
            raise InputError(f"is {kind}; save it as plain text")
    text = _characters(data).rstrip("\0\x1a")  # padding, and the end mark of DOS
    if "\0" in text:
        raise InputError(_BINARY)
    return plain(text)


def plain(text: str) -> str:
    """Return text in which every line ends in a line feed and every space is a plain one."""
    if text.isascii() and "\r" not in text and "\f" not in text:  # spares a large file three passes
        return text
    text = re.sub("\r\r?\n|[\r\x85\u2028\u2029]", "\n", text)
    return _INVISIBLE.sub("", _SPACES.sub(" ", text))


def _characters(data: bytes) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeError:
            raise InputError(f"is cut short or damaged: not valid {encoding.upper()}") from None
    with contextlib.suppress(UnicodeError):
        return data.decode("utf-8")
    if b"\0" in data.rstrip(b"\0"):
        raise InputError(_BINARY)
    if declared := _DECLARED.match(data):
        with contextlib.suppress(UnicodeError, LookupError):
            return data.decode(declared[1].decode())
    # Line by line, since a file may be UTF-8 but for what another editor added.
    lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
    return "".join(_line(line, number) for number, line in enumerate(lines, 1))


def _line(data: bytes, number: int) -> str:
    with contextlib.suppress(UnicodeError):
        return data.decode("utf-8")
    # A code page leaves no mark. It can alter only names, and comments, which do not matter.
    text = data.decode("cp1252", errors="replace")
    if _NOT_WESTERN.search(_COMMENT.sub("", text)):
        raise InputError(
            f"line {number} is neither UTF-8 nor Western European text, and the file does not "
            "say which code page it uses; save it as UTF-8"
        )
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte of each ASCII character.
    even, odd = data[:200:2], data[1:200:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 > low.count(0):
            return encoding
    return None
