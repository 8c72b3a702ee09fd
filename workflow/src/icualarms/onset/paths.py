"""Where the package keeps its own model."""

from pathlib import Path

SHIPPED = Path(__file__).with_name("shipped")
