"""The tables, figures and claims of Roychoudhury et al."""
