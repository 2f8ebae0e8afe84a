"""From a user's bytes to text."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass

from reliability.errors import InputError
from rsm._files.access import PathLike

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_STRAY = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class Decoded:
    """Text, and what it takes to write the same bytes again."""

    text: str
    codec: str
    mark: bytes = b""
    #: The file did not say which code page it is in.
    guessed: bool = False

    @property
    def readable(self) -> str:
        """The text, with any stray byte in UTF-8 read as Windows-1252."""
        if not self.guessed:
            return self.text
        return _STRAY.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), self.text)


def decode_text(content: bytes, path: PathLike) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page, with every line ended by `\\n`."""
    text = decode(content, path).readable.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode(content: bytes, path: PathLike, encoding: str | None = None) -> Decoded:
    """A byte-order mark is believed before `encoding`."""
    mark, codec = next((pair for pair in _MARKS if content.startswith(pair[0])), (b"", encoding))
    body = content[len(mark) :]
    if codec is None or (not mark and codec.lower().replace("-", "") == "utf16"):
        codec = _unmarked_utf16(body) or codec
    try:
        decoded = Decoded(body.decode(codec or "utf-8"), codec or "utf-8", mark)
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try utf-8, utf-16, cp1252 or cp1251.") from None
    except UnicodeError as error:
        if codec is not None:
            line = body.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"Line {line} of {path} is not valid {codec}. Save the file as UTF-8.") from None
        decoded = _with_stray_bytes(body) or _from_code_page(body)
    control = _CONTROL.search(decoded.text, 0, 4096)
    if (position := control.start() if control else decoded.text.find("\0")) >= 0:
        line = decoded.text.count("\n", 0, position) + 1
        raise InputError(f"{path} is not a text file, or it is damaged: line {line} has a control character.")
    return decoded


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _with_stray_bytes(content: bytes) -> Decoded | None:
    """UTF-8 to which another program has added a little in its own code page."""
    text = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    return Decoded(text, "utf-8", guessed=True) if sound >= strays else None


def _from_code_page(content: bytes) -> Decoded:
    """Western text has its accents one or two at a time; detectors do worse on so few than assuming it."""
    codec = "cp1252"
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content):
        from charset_normalizer import from_bytes

        words = b"\n".join([line for line in content.splitlines() if not line.isascii()][:200])
        best = from_bytes(words, cp_isolation=[codec, *_OTHER_CODE_PAGES]).best()
        codec = best.encoding if best else codec
    try:
        return Decoded(content.decode(codec), codec, guessed=True)
    except UnicodeError:
        return Decoded(content.decode("latin-1"), "latin-1", guessed=True)
