"""The beat detector: two small networks, and the examples that they are trained on."""
