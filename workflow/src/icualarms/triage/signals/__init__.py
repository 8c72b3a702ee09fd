"""From a strip to clean traces and their beats."""
