"""One module per format. A new format takes one new file here.

A reader has `SUFFIXES`, in lower case, and `read(path, reading) -> Draft`. It imports heavy
libraries inside its functions. Modules whose names start with an underscore are not readers.
"""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from netres.common.errors import InputError
from netres.network.draft import Draft, Reading


def reader_for(path: Path) -> Callable[[Path, Reading], Draft]:
    """The reader of a file's suffix. Modules are imported only until it is found."""
    suffixes: list[str] = []
    for found in pkgutil.iter_modules(__path__):
        if not found.name.startswith("_"):
            module = import_module(f"{__name__}.{found.name}")
            if path.suffix.lower() in module.SUFFIXES:
                return module.read
            suffixes += module.SUFFIXES
    raise InputError(
        f"netres has no reader for {path.suffix or 'files with no suffix'}",
        f"Save it as one of: {' '.join(sorted(suffixes))}",
        path,
    )
