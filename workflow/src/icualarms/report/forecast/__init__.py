"""The tables, figures and claims of Chromik et al., numbered as in the extended paper."""
