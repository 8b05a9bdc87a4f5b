"""``python -m quietframe`` is the ``quietframe`` command."""

from .cli import main

main(prog_name="quietframe")
