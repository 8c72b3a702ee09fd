"""One reader for any table of vital signs, driven by a mapping of its columns."""
