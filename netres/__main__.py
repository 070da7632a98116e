"""`python -m netres`."""

from netres.cli import main

main()
