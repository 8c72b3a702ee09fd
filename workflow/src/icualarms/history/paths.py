"""The names of the built-in models of logs, and where the package keeps its own."""

from pathlib import Path

KIND, BASELINE = "history", "recent"
LEFT_OUT = "left_out"
SHIPPED = Path(__file__).with_name("shipped")
