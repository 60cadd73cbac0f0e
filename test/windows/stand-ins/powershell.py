"""Stands in for PowerShell, which in Wine prints nothing. It answers one question: a process's command line."""
import ctypes
import re
import sys
from ctypes import wintypes

kernel32 = ctypes.WinDLL("kernel32")
kernel32.OpenProcess.restype = wintypes.HANDLE
PROCESS_QUERY_AND_READ = 0x0410

question = re.search(r"Win32_Process -Filter 'ProcessId=(\d+)'\)\.CommandLine", sys.argv[-1])
if not question:
    sys.exit(f"This stand-in does not know {sys.argv[1:]}.")
process = wintypes.HANDLE(kernel32.OpenProcess(PROCESS_QUERY_AND_READ, False, int(question[1])))
if not process:
    sys.exit(0)


def read(address, size):
    buffer = ctypes.create_string_buffer(size)
    kernel32.ReadProcessMemory(process, ctypes.c_void_p(address), buffer, ctypes.c_size_t(size), None)
    return buffer.raw


def read_number(address, size=8):
    return int.from_bytes(read(address, size), "little")


# The offsets are those of PEB.ProcessParameters and its CommandLine on x64.
information = (ctypes.c_uint64 * 6)()
ctypes.WinDLL("ntdll").NtQueryInformationProcess(process, 0, information, ctypes.sizeof(information), None)
command_line = read_number(information[1] + 0x20) + 0x70
text = read(read_number(command_line + 8), read_number(command_line, 2)).decode("utf-16-le")
sys.stdout.buffer.write(text.encode() + b"\r\n")
