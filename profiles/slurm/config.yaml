# ./run --profile profiles/slurm --configfile config/paper.yaml
# The rules ask for 8 threads and 16 GB per solver job, less for the others, and a wall time from each time limit.
executor: slurm
jobs: 200
cores: 8
keep-going: true
rerun-incomplete: true
scheduler: greedy
latency-wait: 60

# If your site needs them:
# default-resources:
#   slurm_account: ACCOUNT
#   slurm_partition: PARTITION

# If your site keeps no accounting (sacct):
# slurm-status-command: squeue
