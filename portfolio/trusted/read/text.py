"""From bytes to text, however the file was saved. All input passes through here."""

from portfolio.errors import InputError
from portfolio.trusted.read.model import Source

MAX_BYTES = 256 << 20

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = {
    b"\xff\xfe\0\0": "utf-32-le",
    b"\0\0\xfe\xff": "utf-32-be",
    b"\xff\xfe": "utf-16-le",
    b"\xfe\xff": "utf-16-be",
}
_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04", b"\xfd7zXZ", b"BZh91AY", b"\x28\xb5\x2f\xfd")
_CONTROLS = "".join(map(chr, [*range(9), *range(14, 28), 127]))
_INVISIBLE = "\ufeff\u200b\u2060"


def check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name}: the file is larger than the limit of {MAX_BYTES >> 20} MiB")


def decode(source: Source) -> str:
    """The text, with `\\n` for every line end and accents in composed form. It may be empty."""
    name, data = source
    check_size(name, len(data))
    if data.startswith(_ARCHIVES):
        raise InputError(f"{name}:1:1: this is a binary (compressed) file, not text: unpack it")
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            before = data[: error.start].decode(encoding)
            raise InputError(
                f"{place(name, before, len(before))}: "
                f"this is a binary file, or damaged {encoding.upper()} text ({error.reason})"
            ) from None
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = _decode_legacy(data)
    text = text.rstrip("\x1a\0") or text  # the end-of-file mark of DOS, and padding
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = _tidy(text)
    if "\0" in text:
        raise binary(name, text, text.index("\0"))
    return text


def first_control(text: str) -> int | None:
    """The offset of the first character that neither prints nor is white space."""
    return min((text.index(control) for control in _CONTROLS if control in text), default=None)


def binary(name: str, text: str, offset: int) -> InputError:
    cause = f"this is a binary file, not text: it holds the byte 0x{ord(text[offset]):02x}"
    return InputError(f"{place(name, text, offset)}: {cause}")


def is_legacy(data: bytes) -> bool:
    """Whether `decode` has to guess a code page for more than comments."""
    return not data.isascii() and not _wide_encoding(data) and _census(data)[1] > 0


def is_sas(text: str) -> bool:
    return text.lstrip()[:6].lower() == "begin_"


def place(name: str, text: str, offset: int) -> str:
    """`file:line:column`, counting from 1."""
    line = text.count("\n", 0, offset) + 1
    column = offset - text.rfind("\n", 0, offset)
    return f"{name}:{line}:{column}"


def quote(word: str) -> str:
    """A word of the user's, fit for a message: short, and with nothing that a terminal obeys."""
    return repr(word if len(word) <= 80 else word[:77] + "...")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark: our formats start with an ASCII character, whose zero bytes give it away.
    zeros = tuple(byte == 0 for byte in data[:4])
    if zeros == (False, True, True, True):
        return "utf-32-le"
    if zeros == (True, True, True, False):
        return "utf-32-be"
    if zeros[:2] == (False, True):
        return "utf-16-le"
    return "utf-16-be" if zeros[:2] == (True, False) else None


def _census(data: bytes) -> tuple[int, int]:
    """Outside PDDL's and TOML's comments: non-ASCII characters in UTF-8, and invalid bytes."""
    import re

    data = re.sub(rb"(?:;|(?<!\S)#)[^\r\n]*", b"", data)
    valid = data.decode(errors="ignore")
    return len(valid) - len(valid.encode("ascii", "ignore")), len(data) - len(valid.encode())


def _decode_legacy(data: bytes) -> str:
    """Windows-1252, or UTF-8 with some of that pasted in.

    The file is judged as a whole, since two Windows-1252 letters can be valid UTF-8 by chance.
    """
    data = data.removeprefix(b"\xef\xbb\xbf")
    valid, stray = _census(data)
    text = data.decode("utf-8" if valid >= 2 * stray else "ascii", errors="surrogateescape")
    return text.translate(
        {
            0xDC00 + byte: bytes([byte]).decode("cp1252", errors="ignore") or chr(byte)
            for byte in range(0x80, 0x100)
        }
    )


def _tidy(text: str) -> str:
    import unicodedata

    for character in _INVISIBLE:
        text = text.replace(character, "")
    # Among ordinary line ends these are stray characters, and must not end a comment.
    if "\n" not in text.rstrip():
        for character in "\x85\u2028\u2029":
            text = text.replace(character, "\n")
    return unicodedata.normalize("NFC", text.replace("\xa0", " "))
