# Snakemake applies this to every run (it looks for profiles/default beside the Snakefile).
rerun-incomplete: true
# Snakemake's lock outlives a killed run. The workflow holds one that ends with its process.
nolock: true
# The default scheduler starts a solver after each job, which takes longer than many jobs.
scheduler: greedy
# Not `code`: each task holds a digest of its code, and a new installation's dates must not count.
rerun-triggers: [mtime, params, input, software-env]
