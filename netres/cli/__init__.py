"""The command line: arguments and printing. Each command is one call of the public API."""

import gc
import os

from netres.cli.commands import app

__all__ = ["main"]


def main() -> None:
    # Importing the libraries makes many objects and no garbage. Collecting less often, and not at
    # exit, takes a quarter off a short command.
    gc.set_threshold(100_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its spinning threads would slow ours.
    try:
        app(prog_name="netres")
    finally:
        gc.freeze()
