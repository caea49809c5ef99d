# See docs/clusters.md. Memory, disk and runtime come from the rules.
executor: slurm
jobs: 100
retries: 1
latency-wait: 60
# It needs no accounting. Where SLURM forgets finished jobs too soon, the plugin asks sacct.
slurm-status-command: squeue
# A search comes in rounds, and some take seconds.
slurm-init-seconds-before-status-checks: 10

# A batch takes seconds, so one cluster job runs ten in a row, on one core.
cores: 1
group-components:
  injections: 10
  analysis: 100
