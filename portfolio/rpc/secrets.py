"""Read tokens, keys and TLS certificates."""

import os

from portfolio.errors import UsageError

File = str | os.PathLike[str]


def _read(path: File) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise UsageError(f"cannot read {os.fspath(path)}: {error.strerror}") from None


def read_pem(path: File) -> bytes:
    data = _read(path)
    if b"-----BEGIN " not in data:
        raise UsageError(f"{os.fspath(path)} is not a PEM file")
    return data


def check_token(token: str) -> str:
    if not token or not all("!" <= letter <= "~" for letter in token):
        raise UsageError("a token is one word of printable ASCII characters")
    return token


def read_token(path: File) -> str:
    return check_token(_read(path).decode("latin-1").strip())
