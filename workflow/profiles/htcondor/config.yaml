# See docs/clusters.md. Memory and disk come from the rules.
executor: htcondor
jobs: 100
retries: 1
htcondor-held-timeout: 600

# HTCondor carries each job's inputs and outputs.
shared-fs-usage: none
# The scripts are installed with the package. The plugin would look for them beside the working
# directory, under the name that the rules give them, and the job would be held.
htcondor-shared-fs-prefixes: ../scripts

# A batch takes seconds, so one cluster job runs ten in a row, on one core.
cores: 1
group-components:
  injections: 10
  analysis: 100
