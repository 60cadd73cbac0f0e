"""Makes Modly's Python forget the modules that it imported from extensions, so that a reload reads them anew.

src/core/extensions/rescan.ts puts this among the extensions for one reload. If it is left there, delete its folder.
"""

import importlib
import os
import sys
from pathlib import Path

# Libraries may hold compiled parts, or register themselves with torch, and neither can be done twice.
LIBRARY_FOLDERS = {"vendor", "third_party", "site-packages"}

# Kept from one reload to the next, since a link may have been removed or pointed elsewhere.
extensions = vars(sys).setdefault("modly_cli_extension_folders", set())
extensions.update(folder.resolve() for folder in Path(__file__).parent.parent.iterdir())
# An author may keep a checkout of Modly inside their extension.
backend = Path(sys.modules["services.generators.base"].__file__).resolve().parents[2]
is_backend_inside = any(backend.is_relative_to(folder) for folder in extensions)


def place_of(module):
    """A module's file, or the folder of a package without one. Not by getattr, which some modules answer by importing."""
    try:
        fields = vars(module)
        return fields.get("__file__") or next(iter(fields["__path__"]))
    except Exception:  # Libraries put all kinds of objects among the modules.
        return None


def is_own_code(place):
    path = Path(os.path.realpath(place))
    if (is_backend_inside and path.is_relative_to(backend)) or path.suffix in (".so", ".pyd"):
        return False
    below = [path.relative_to(folder) for folder in extensions if path.is_relative_to(folder)]
    return any(LIBRARY_FOLDERS.isdisjoint(inside.parts) for inside in below)


places = {name: place_of(module) for name, module in list(sys.modules.items())}
for name, place in places.items():
    if isinstance(place, str) and is_own_code(place):
        sys.modules.pop(name, None)
sys.path[:] = [folder for folder in sys.path if not is_own_code(folder)]
importlib.invalidate_caches()

# Modly skips an extension that raises, so this one is never listed as a model.
raise RuntimeError("This is no fault: modly-cli-mcp had Modly forget its extensions' modules.")
