#!/usr/bin/env python3
"""A lumped body, by backward Euler. It fails after the time in STOP_AFTER."""

import os
import sys
from pathlib import Path

CAPACITY = 2.0

time, size, value = map(float, Path("in.txt").read_text().split())
if time > float(os.environ.get("STOP_AFTER", "inf")):
    sys.exit(1)
old = float(Path("old.txt").read_text()) if Path("old.txt").exists() else 0.0
Path("out.txt").write_text(f"{CAPACITY * (value - old) / size:.16e}\n")
Path("new.txt").write_text(repr(value))
