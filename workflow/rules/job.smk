# What every job has in common. A rule inherits from one of these and states only what is its own.

ENVIRONMENT = "../../envs/environment.yaml"
SCRIPT = "../scripts/run_task.py"


rule job:
    """Not a target: the rule from which all jobs inherit."""
    log:
        f"{LOGS}/job.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **RESOURCES,
    script:
        SCRIPT


use rule job as local_job with:
    """Not a target: a short job, which runs where Snakemake itself runs."""
    params:
        # `use rule` resets `localrule`, but hands params down. pipeline/engine/hooks.py reads this.
        on_login_node=True,
