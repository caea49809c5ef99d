# Any job of a search: a chunk's triggers, some follow-ups, or a chunk's injections. Its order file
# says what it reads and needs. The including file sets SEARCH_STORE, SEARCH_LOGS and ENVIRONMENT.
from binarygfh.cost import Cost, job_resources
from binarygfh.jobs.condor import accounting_resources, local_path
from binarygfh.jobs.folder import ORDERS
from binarygfh.jobs.search.rules import order_of


rule search_job:
    input:
        order=str(ORDERS / "{job}.json"),
        common=lambda wildcards: order_of(wildcards.job)["common"],
        strain=lambda wildcards: list(map(local_path, order_of(wildcards.job)["files"])),
    output:
        f"{SEARCH_STORE}/{{job}}.h5",
    log:
        f"{SEARCH_LOGS}/{{job}}.log",
    conda:
        ENVIRONMENT
    resources:
        **job_resources(lambda wildcards: Cost(**order_of(wildcards.job)["cost"])),
        **accounting_resources(),
        archive_connections=lambda wildcards: int(order_of(wildcards.job)["downloads"]),
    script:
        "../scripts/search_job.py"
