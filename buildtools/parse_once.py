"""`python parse_once.py GENERATOR ARGUMENT...` runs one of ROS's generators in a build folder.

Each would parse all definitions again, which takes longer than the generating does.
"""

import hashlib
import os
import pickle
import runpy
import sys
from pathlib import Path

from rosidl_parser import parser

parse = parser.parse_idl_string


def parse_once(text: str, png_file: None = None) -> object:
    stored = Path(f"{hashlib.sha256(text.encode()).hexdigest()}.parsed")
    if not stored.exists():
        own = stored.with_suffix(f".{os.getpid()}")  # generators run side by side
        own.write_bytes(pickle.dumps(parse(text)))
        own.replace(stored)
    return pickle.loads(stored.read_bytes())


parser.parse_idl_string = parse_once
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
