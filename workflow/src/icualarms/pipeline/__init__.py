"""What the Snakefile needs from the package: settings, fingerprints and the job runner."""
