# The Snakefile of `binarygfh search --profile`. That command holds the folder, and names the targets.
from pathlib import Path

from binarygfh.jobs.execution import at_start, prepare_executor
from binarygfh.jobs.folder import end_with_the_run

SEARCH_STORE = "chunks"
SEARCH_LOGS = "logs"
# Snakemake fills wildcards into this path, so its own braces are doubled.
ENVIRONMENT = str(Path(workflow.basedir).parent / "envs" / "binarygfh.yaml")
ENVIRONMENT = ENVIRONMENT.replace("{", "{{").replace("}", "}}")


include: "rules/search_job.smk"


def start():
    end_with_the_run()
    prepare_executor(workflow, config)


at_start(workflow, start)


onstart:
    start()
