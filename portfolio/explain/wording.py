"""Parts of sentences."""

from collections.abc import Sequence

#: Ends the sentence that names goals which are out of reach, each by itself.
NEVER = "can never hold"


def listed(items: Sequence[str], most: int = 12, last: str = "and") -> str:
    if len(items) > most:
        return f"{', '.join(items[: most - 1])} {last} {len(items) - most + 1} more"
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def sentence(text: str) -> str:
    return text and f"{text[0].upper()}{text[1:].rstrip('.')}."
