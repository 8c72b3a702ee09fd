"""Writing tables and models, whole or not at all."""
