"""Decoding a text file, however an editor saved it."""

import codecs


def decode(content: bytes) -> str:
    """Follow a byte-order mark. Otherwise take UTF-8, or failing that the Western code page."""
    if wide := wide_encoding(content):
        text = content.decode(wide)
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).rstrip("\x1a\0")


def wide_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start[:2].count(0) == 1 and start[2:4].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return None
