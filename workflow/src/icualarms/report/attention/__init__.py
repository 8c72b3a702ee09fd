"""The tables, figures and claims of Mousavi et al."""
