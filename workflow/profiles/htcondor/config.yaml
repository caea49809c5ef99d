# See docs/clusters.md. Memory and disk come from the rules.
executor: htcondor
jobs: 100
retries: 1
htcondor-held-timeout: 600

# HTCondor carries each job's inputs and outputs.
shared-fs-usage: none
# The Snakefile and its scripts are installed with the package. The plugin would send them under
# names that lead out of the job's folder. The user's own files never have such names.
# Snakemake would take ".." alone for a path from this file.
htcondor-shared-fs-prefixes: "..,../scripts"

# A batch takes seconds, so one cluster job runs ten in a row, on one core.
cores: 1
group-components:
  injections: 10
  analysis: 100
