"""The only code that reaches into Snakemake, for what it has no directive or setting for."""
