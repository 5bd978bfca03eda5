"""Decoding mesh files that are text."""

import codecs


def decode(content: bytes) -> str:
    """Follow a byte-order mark. Otherwise take any code page: only ASCII keywords and numbers are ever read."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16")
    elif content[:2].count(0) == 1 and content[2:4].count(0) == 1:
        text = content.decode("utf-16-le" if content[0] else "utf-16-be")
    else:
        text = content.decode("utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
