"""Stands in for `taskkill /pid N /T /F`, since Wine's has no /T. Like the real one, it needs N to be alive."""
import ctypes
import os
import signal
import sys
from ctypes import wintypes

kernel32 = ctypes.WinDLL("kernel32")
kernel32.CreateToolhelp32Snapshot.restype = wintypes.HANDLE
TH32CS_SNAPPROCESS = 2


class ProcessEntry(ctypes.Structure):
    _fields_ = [
        ("size", wintypes.DWORD),
        ("usage", wintypes.DWORD),
        ("pid", wintypes.DWORD),
        ("heap", ctypes.c_void_p),
        ("module", wintypes.DWORD),
        ("threads", wintypes.DWORD),
        ("parent", wintypes.DWORD),
        ("priority", wintypes.LONG),
        ("flags", wintypes.DWORD),
        ("name", wintypes.WCHAR * 260),
    ]


def list_parents():
    snapshot = wintypes.HANDLE(kernel32.CreateToolhelp32Snapshot(TH32CS_SNAPPROCESS, 0))
    entry = ProcessEntry(size=ctypes.sizeof(ProcessEntry))
    parents = {}
    has_entry = kernel32.Process32FirstW(snapshot, ctypes.byref(entry))
    while has_entry:
        parents[entry.pid] = entry.parent
        has_entry = kernel32.Process32NextW(snapshot, ctypes.byref(entry))
    return parents


if sys.argv[1:2] + sys.argv[3:] != ["/pid", "/T", "/F"]:
    sys.exit(f"This stand-in does not know {sys.argv[1:]}.")
parents = list_parents()
tree = [int(sys.argv[2])]
if tree[0] not in parents:
    print(f'ERROR: The process "{tree[0]}" not found.', file=sys.stderr)
    sys.exit(128)
launcher = os.getppid()
for pid in tree:
    tree += [child for child, parent in parents.items() if parent == pid and child not in (launcher, *tree)]
for pid in reversed(tree):
    try:
        os.kill(pid, signal.SIGTERM)
    except OSError:
        pass  # It ended with its child.
