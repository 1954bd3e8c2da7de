"""The C stream to which one of python-sat's solvers writes its proof."""

import ctypes
import errno
import os

_FULLY_BUFFERED = 0  # _IOFBF

_libc = ctypes.CDLL(None, use_errno=True)
_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Stream:
    """python-sat makes a system call for each lemma, and never looks whether one has failed."""

    def __init__(self, capsule: object) -> None:
        self._file = ctypes.c_void_p(_pointer(capsule, None))
        _libc.setvbuf(self._file, None, _FULLY_BUFFERED, ctypes.c_size_t(0))

    def flush(self) -> None:
        """Raises `OSError` if anything written so far has been lost."""
        code = ctypes.get_errno() if _libc.fflush(self._file) else 0
        if code or _libc.ferror(self._file):
            code = code or errno.ENOSPC  # The stream does not keep an earlier failure's cause.
            raise OSError(code, os.strerror(code))

    def close(self) -> None:
        """Leave nothing that could later reach another file under the same descriptor."""
        _libc.fflush(self._file)
