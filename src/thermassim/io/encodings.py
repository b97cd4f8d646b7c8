"""Bytes as text, however an editor or a spreadsheet saved them."""

import codecs

from thermassim.errors import ThermassimError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, Latin text in UTF-16 still has a zero in every other byte.
    for encoding, start in (("utf-16-le", 1), ("utf-16-be", 0)):
        every_other = data[start:2000:2]
        if every_other.count(0) > 0.7 * len(every_other):
            return encoding
    return None


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """With line ends as "\\n". What is neither marked nor UTF-8 is read as Windows-1252.

    Digits are the same in every code page, so a wrong guess can only make a name not match.
    """
    chosen = encoding or marked_encoding(data)
    try:
        text = data.decode(chosen or "utf-8")
    except (LookupError, UnicodeError) as error:
        require_a_guess(error, source, chosen)
        text = data.decode("cp1252", errors="replace")
    return plain_text(text, source)


def require_a_guess(error: Exception, source: str, chosen: str | None) -> None:
    """A failure to decode is the user's to mend, unless the encoding was only our guess."""
    if isinstance(error, LookupError):
        raise ThermassimError(f"{source}: unknown `encoding` {chosen!r}. Try cp1252.") from None
    if chosen:
        raise ThermassimError(
            f"{source}: not valid {chosen} ({error}). Save it as UTF-8."
        ) from None


def plain_text(text: str, source: str) -> str:
    text = text.rstrip("\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise ThermassimError(
            f"{source}: this is not text, or it is damaged. Save it again as text."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
