"""Kernels that read clauses, in the one spelling on which all programs agree.

    text    ("d ")? ("-"? [1-9][0-9]* " ")* "0" "\\r"? "\\n"
    binary  ("a" | "d") literal* 0

A binary literal is twice its variable, plus one if negative, in groups of seven bits of which the
last is not zero. Both kernels write each clause as DIMACS literals and a 0, after `DELETE` if it is
a deletion. They return how many numbers that makes, or `~place` of the first byte that is wrong.
`out` has room for a number for each byte, and `data` ends with a newline or a zero, as it should.
"""

from portfolio.trusted.compiled import Bytes, Int32s

DELETE = 1 << 30  # beyond any variable
_NEWLINE, _RETURN, _SPACE, _MINUS, _ZERO, _NINE, _A, _D = b"\n\r -09ad"


def read_text(data: Bytes, size: int, variables: int, out: Int32s) -> int:
    place = count = 0
    while place < size:
        if data[place] == _D and data[place + 1] == _SPACE:
            out[count] = DELETE
            count += 1
            place += 2
        while data[place] != _ZERO:
            sign = 1
            if data[place] == _MINUS:
                sign = -1
                place += 1
            if not _ZERO < data[place] <= _NINE:
                return ~place
            variable = 0
            while _ZERO <= data[place] <= _NINE and variable <= variables:
                variable = 10 * variable + data[place] - _ZERO
                place += 1
            if variable > variables or data[place] != _SPACE:
                return ~place
            out[count] = sign * variable
            count += 1
            place += 1
        place += 2 if data[place + 1] == _RETURN else 1
        if data[place] != _NEWLINE:
            return ~place
        out[count] = 0
        count += 1
        place += 1
    return count


def read_binary(data: Bytes, size: int, variables: int, out: Int32s) -> int:
    place = count = 0
    while place < size:
        if data[place] == _D:
            out[count] = DELETE
            count += 1
        elif data[place] != _A:
            return ~place
        place += 1
        while data[place]:
            code = shift = 0
            while data[place] >= 128 and shift < 28:
                code += (data[place] - 128) << shift
                shift += 7
                place += 1
            code += (data[place] + 0) << shift
            if not 0 < data[place] < 128 or not 1 <= code // 2 <= variables:
                return ~place
            out[count] = -(code // 2) if code % 2 else code // 2
            count += 1
            place += 1
        out[count] = 0
        count += 1
        place += 1
    return count


KERNELS = read_text, read_binary
