"""Make a kernel's object code callable. Loading LLVM for that would take a small job's whole time,
so the one simple case, x86-64 ELF with absolute addresses, is linked here."""

import ctypes
import mmap
import struct
from typing import Any

_X86_64_ELF = b"\x7fELF\x02\x01", 62
_SYMBOLS, _RELOCATIONS, _ZEROS = 2, 4, 8  # types of section
_WRITTEN, _LOADED = 1, 2  # their flags
_ABSOLUTE = 1  # R_X86_64_64
_kept: list[object] = []  # The code lives as long as these do.


def target_machine() -> Any:
    """LLVM's for any processor of this architecture, so that the code may move to another."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple().create_target_machine(opt=3, jit=True)


def link(code: bytes) -> int:
    """The address of the function `kernel`."""
    return _link_directly(code) or _link_by_llvm(code)


def _link_by_llvm(code: bytes) -> int:
    import llvmlite.binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _kept.append(engine)
    return int(engine.get_function_address("kernel"))


def _link_directly(code: bytes) -> int | None:
    """Map the file as it is. None if it has anything that this does not know."""
    if (code[:6], int.from_bytes(code[18:20], "little")) != _X86_64_ELF:
        return None
    start, count = struct.unpack_from("<Q12xH", code, 40)
    # Each section's type, flags, offset, size, linked section, target section and alignment.
    sections = [struct.unpack_from("<4xIQ8xQQIIQ", code, start + 64 * n) for n in range(count)]
    for kind, flags, offset, size, _, _, alignment in sections:
        odd = kind == _ZEROS or flags & _WRITTEN or offset % max(alignment, 1)
        if flags & _LOADED and size and odd:
            return None
    image = mmap.mmap(-1, len(code), mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    image.write(code)
    base, libc = ctypes.addressof(ctypes.c_char.from_buffer(image)), ctypes.CDLL(None)
    addresses: list[int | None] = []
    entry = None
    _, _, offset, size, names, _, _ = next(each for each in sections if each[0] == _SYMBOLS)
    for name, home, value in struct.iter_unpack("<I2xHQ8x", code[offset : offset + size]):
        first = sections[names][2] + name
        text = code[first : code.index(0, first)].decode()
        if 0 < home < count:
            addresses.append(base + sections[home][2] + value)
        else:
            known = text in ("memset", "memcpy", "memmove")
            addresses.append(ctypes.cast(libc[text], ctypes.c_void_p).value if known else None)
        entry = addresses[-1] if text == "kernel" else entry
    for kind, _, offset, size, _, target, _ in sections:
        if kind == _RELOCATIONS and sections[target][1] & _LOADED:
            for place, how, symbol, more in struct.iter_unpack(
                "<QIIq", code[offset : offset + size]
            ):
                if how != _ABSOLUTE or (address := addresses[symbol]) is None:
                    return None
                struct.pack_into("<Q", image, sections[target][2] + place, address + more)
    access = mmap.PROT_READ | mmap.PROT_EXEC
    if libc.mprotect(ctypes.c_void_p(base), ctypes.c_size_t(len(code)), access):
        return None
    _kept.append(image)
    return entry
