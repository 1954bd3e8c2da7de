"""Sets of small integers, held as Python integers."""

from collections.abc import Collection


def mask(items: Collection[int]) -> int:
    """The set of `items`, in time linear in their number and the size of the result."""
    if len(items) < 24:
        result = 0
        for item in items:
            result |= 1 << item
        return result
    data = bytearray(max(items) // 8 + 1)
    for item in items:
        data[item >> 3] |= 1 << (item & 7)
    return int.from_bytes(data, "little")


def members(bits: int) -> list[int]:
    """The items of a set, in rising order."""
    found = []
    if bits.bit_count() < 24:
        while bits:
            top = bits.bit_length() - 1
            found.append(top)
            bits ^= 1 << top
        return found[::-1]
    digits = bin(bits)[:1:-1]
    place = digits.find("1")
    while place >= 0:
        found.append(place)
        place = digits.find("1", place + 1)
    return found


def lowest(bits: int) -> int:
    return (bits & -bits).bit_length() - 1
