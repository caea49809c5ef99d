# See docs/clusters.md. Memory and disk come from the rules.
executor: htcondor
jobs: 100
retries: 1
htcondor-held-timeout: 600

# HTCondor carries each job's inputs and outputs.
shared-fs-usage: none

# A batch takes seconds, so one cluster job runs ten in a row, on one core.
cores: 1
group-components:
  injections: 10
  analysis: 100
