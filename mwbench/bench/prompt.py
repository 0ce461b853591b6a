"""Asking a person at the bench to do something."""

import sys

from mwbench.core.errors import InputError


def ask_operator(instruction: str) -> None:
    """Show the instruction on stderr, which keeps stdout for results, and wait for Enter."""
    print(f"{instruction} Then press Enter. ", end="", file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        print(file=sys.stderr)
        raise InputError("this step needs an operator, but there is no input to read Enter from")
