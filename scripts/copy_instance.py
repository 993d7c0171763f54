from pathlib import Path

from railcrew.study.logs import job_log
from railcrew.study.sources import copy_instance

with job_log(snakemake.log[0]):
    copy_instance(Path(snakemake.input[0]).parent, snakemake.params.variant, Path(snakemake.output[0]))
