from railcrew.study.logs import job_log
from railcrew.study.plan import Study
from railcrew.study.report import build_report

with job_log(snakemake.log[0]):
    build_report(Study(snakemake.config))
