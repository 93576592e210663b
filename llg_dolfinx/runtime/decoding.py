"""Text from files whose encoding is not known."""

import re


def decode_leniently(data: bytes) -> str:
    """As UTF-8, and as Windows-1252 only the bytes that are not: a pasted word must not spoil the rest."""
    return re.sub("[\udc80-\udcff]", _from_code_page, data.decode("utf-8-sig", "surrogateescape"))


def _from_code_page(escaped: re.Match[str]) -> str:
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252", errors="replace")
