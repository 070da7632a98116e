"""The command line: arguments and printing. Each command is one call of the public API."""

from netres.cli.commands import app

__all__ = ["main"]


def main() -> None:
    app(prog_name="netres")
