def from_job(experiment, read):
    """A function of the wildcards that reads something from the job that they name."""
    return lambda wildcards: read(study.job(experiment, wildcards.label, wildcards.instance))


# Each experiment has a rule for its jobs, and a target of its name with the root bounds that its table refers to.
for experiment in EXPERIMENTS:

    rule:
        name:
            experiment
        input:
            study.records("root"),
            study.records(experiment),

    rule:
        name:
            f"{experiment}_job"
        input:
            instance=INSTANCE,
            earlier=from_job(experiment, lambda job: [study.record_path(other) for other in study.earlier(job)]),
        output:
            RESULTS / experiment / "{label}/{instance}.json",
        log:
            LOGS / experiment / "{label}/{instance}.log",
        params:
            job=from_job(experiment, vars),
            incumbents=str(study.incumbents),
        threads: 8
        resources:
            mem_mb=16000,
            runtime=from_job(experiment, lambda job: job.wall_minutes),
        script:
            "../../scripts/run_job.py"
