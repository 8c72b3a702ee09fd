"""From the evidence to a probability, a verdict and its reason."""
