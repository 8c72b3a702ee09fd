"""Models that need no training. Each module's name is a model id; see docs/adding-a-model.md."""
