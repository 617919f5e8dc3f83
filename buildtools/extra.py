"""Prints the requirements of one extra of the installed pdmpc: `extra.py NAME`."""

import sys
from importlib.metadata import requires

if __name__ == "__main__":
    for line in requires("pdmpc") or ():
        requirement, _, condition = line.partition(";")
        if condition.strip() == f'extra == "{sys.argv[1]}"':
            print(requirement)
