"""Shortens the start of every Python process that the tests launch: conftest.py puts this folder on their path.

The test of the wheel sets a path of its own, so one study always runs without this.
"""

import gc
import sys

# jsonschema, under nbformat, would spend over a second in each runner and each kernel on building this optional parser
# of IRIs, which no notebook's schema uses.
sys.modules["rfc3987_syntax"] = None

gc.set_threshold(100_000)  # collections find next to nothing while pandas and numba load
