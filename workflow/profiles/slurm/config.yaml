# snakemake --profile profiles/slurm; see docs/cluster.md.
executor: slurm
jobs: 200
# Small jobs and all figures run where Snakemake itself runs.
local-cores: 2
# Each attempt asks for twice the memory and time of the one before.
retries: 2
# SLURM restarts the job of a failed node. Without this, Snakemake may start a second one beside it.
slurm-requeue: true
keep-going: true
latency-wait: 60
