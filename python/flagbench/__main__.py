"""The `flagbench` command that pip installs: the program, with this interpreter for methods in Python."""

import os
import sys

from ._native import program, program_environment


def main() -> None:
    os.execve(program(), ["flagbench", *sys.argv[1:]], program_environment())


if __name__ == "__main__":
    main()
