# See docs/clusters.md. Memory and disk come from the rules.
executor: htcondor
jobs: 100
retries: 1

# A job on hold, as for too much memory, is reported after so many seconds, and tried again with more.
htcondor-held-timeout: 60

# Nodes share no downloads, so only this caps the connections to GWOSC.
resources:
  archive_connections: 8

# HTCondor carries each job's inputs and outputs.
shared-fs-usage: none

# A batch takes seconds, so one cluster job runs ten in a row, on one core.
cores: 1
group-components:
  injections: 10
  analysis: 100
