from railcrew.study.best_known import collect_best_known
from railcrew.study.logs import job_log
from railcrew.study.plan import Study

with job_log(snakemake.log[0]):
    collect_best_known(Study(snakemake.config))
