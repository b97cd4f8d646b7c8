"""The command line: one module for each command."""

from thermassim.cli.parser import main

__all__ = ["main"]
