"""Decode a text file as people and spreadsheets save it."""

import codecs
import re

from gapkopt.model.errors import InvalidInputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN_ALPHABETS = ("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíñóúü", "áâãàçéêíóôõú", "àèéìòù", "åæøéäö")
_WESTERN_SIGNS = "\u00a0€°§«»®©™µ…\u2013\u2014\u2018\u2019\u201c\u201d\u201e"


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return a file's text, without a byte-order mark or a trailing Ctrl-Z."""
    chosen = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    chosen = chosen or _unmarked_utf16(data)
    if chosen and chosen.startswith("utf-16") and len(data) % 2:
        data = data.removesuffix(b"\x1a")
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InvalidInputError(f"the encoding {encoding!r} is unknown") from None
    except UnicodeDecodeError as error:
        text = data.decode("cp1252", errors="replace")
        if chosen or not _is_western(text):
            line = len(data[: error.start + 1].splitlines())
            raise InvalidInputError(
                f"line {line}: this is not {chosen or 'UTF-8 or Western European'} text; save it "
                "as UTF-8, or give its encoding, such as cp1250, cp1251 or cp932"
            ) from None
    return text.lstrip("\ufeff").rstrip("\r\n\x1a")


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    if 4 * head.count(0) <= len(head):
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _is_western(text: str) -> bool:
    """Say whether every word could be Western European; other code pages read as nonsense."""
    plain = text.translate(dict.fromkeys(map(ord, _WESTERN_SIGNS), " ")).lower()
    for word in set(re.split(r"[\x00-\x60\x7b-\x7f]+", plain)):
        foreign = [letter for letter in word if not letter.isascii()]
        if len(foreign) == len(word) > 1:
            return False
        if not any(set(foreign) <= set(alphabet) for alphabet in _WESTERN_ALPHABETS):
            return False
    return True
