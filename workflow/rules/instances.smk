rule instances:
    input:
        INSTANCES,


if study.config.library is None:

    rule generate_instance:
        output:
            directory(INSTANCE),
        log:
            LOGS / "instances/{instance}.log",
        params:
            group=lambda wildcards: study.instances[wildcards.instance].group,
            seed=lambda wildcards: study.instances[wildcards.instance].seed,
        resources:
            mem_mb=4000,
            runtime=60,
        script:
            "../../scripts/generate_instance.py"

else:

    rule copy_instance:
        input:
            lambda wildcards: sorted(filter(Path.is_file, study.instances[wildcards.instance].source.iterdir())),
        output:
            directory(INSTANCE),
        log:
            LOGS / "instances/{instance}.log",
        params:
            variant=study.config.variant,
        localrule: True
        script:
            "../../scripts/copy_instance.py"
