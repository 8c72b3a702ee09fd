"""How a model does on alarms that a hospital has labelled, without any training."""
