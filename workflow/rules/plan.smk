# Checks the config before any job starts, and defines what all the rules share.
import os
import sys
from pathlib import Path

from binarygfh.cost import job_resources
from binarygfh.io.tables.choice import split_choice
from binarygfh.jobs import condor
from binarygfh.paper.plan import costs
from binarygfh.jobs.execution import one_line_errors, surround_jobs
from binarygfh.jobs.fingerprint import file_digest, fingerprint
from binarygfh.jobs.folder import shell_safe_python, warn
from binarygfh.jobs.launch import check_plain_snakemake
from binarygfh.paper.plan.plan import Plan
from binarygfh.paper.plan.plan import curve_files as users_curve_files
from binarygfh.jobs.search.workflow import SearchJobs
from binarygfh.paper.plan.sources import map_paths, merged, portable, read_config

ROOT = Path(workflow.basedir)
# Snakemake fills wildcards into this path, so its own braces are doubled.
ENVIRONMENT = str(ROOT / "envs" / "binarygfh.yaml").replace("{", "{{").replace("}", "}}")


with one_line_errors():
    if workflow.is_main_process:
        check_plain_snakemake(workflow)
    # Not `configfile:`, which HTCondor refuses for a file outside the working directory.
    defaults = read_config(ROOT / "config" / "config.yaml")
    config.update(map_paths(merged(defaults, config), portable))
    plan = Plan(config)
    settings = plan.config
    search_jobs = SearchJobs(plan, may_read=workflow.is_main_process)
    sys.executable = shell_safe_python()

if workflow.is_main_process:
    surround_jobs(workflow, config, search_jobs)
    for warning in plan.warnings:
        warn(warning)

# Snakemake itself limits OpenMP and BLAS to a job's one thread.
os.environ.update(NUMBA_NUM_THREADS="1")


def code(script, *module_names):
    """A parameter that changes with the script, the named modules, or any code that they use."""
    with one_line_errors():
        return fingerprint(ROOT / "workflow" / "scripts" / script, *module_names)


def curve_files(*choices):
    """The files among these noise curves, named for a rule's input."""
    return [condor.local_path(split_choice(word).path) for word in users_curve_files(*choices)]


def curve(choice):
    """A noise curve of the config as a parameter, which also changes when its file does."""
    digests = {"digest": file_digest(path) for path in curve_files(choice)}
    return choice.model_dump() | digests


def needs(cost):
    """All of a rule's resources, from a `costs.Cost` or a function of the wildcards."""
    return job_resources(cost) | condor.accounting_resources()


def per_configuration(cost):
    """Makes `cost(plan, configuration)` a function of the wildcard {configuration}."""
    return lambda wildcards: cost(plan, plan.setup(wildcards.configuration).configuration)


def case_cost(wildcards):
    """The cost of any stage of the wildcard {case}."""
    name, _, injection = wildcards.case.partition("-")
    return costs.stored_maps((plan.setup(name) if injection else plan.example).configuration)


def table(name):
    """A table that the report shows with its caption."""
    return report(
        f"results/tables/{name}.csv",
        caption=str(ROOT / "workflow" / "report" / f"{name}.rst"),
        category="Tables",
        labels={"table": name},
    )


def figure(name, category, shows):
    """A figure as PNG, which the report shows with its caption, and as PDF."""
    caption = str(ROOT / "workflow" / "report" / f"{name}.rst")
    png = report(
        f"results/figures/{name}.png", caption=caption, category=category, labels={"figure": shows}
    )
    return [png, f"results/figures/{name}.pdf"]


def every_chunk(kind):
    """An input function for the products of every chunk of the user's strain."""

    def paths(wildcards):
        with one_line_errors():
            return [
                f"results/search/chunks/{kind}-{name}.h5" for name in search_jobs.chunk_names(kind)
            ]

    return paths


wildcard_constraints:
    configuration=r"[A-Za-z][A-Za-z0-9_.]*",
    batch=r"\d+-\d+",
    method="binarygfh|gfh-v2",
    case=r"noise|signal|[A-Za-z][A-Za-z0-9_.]*-a\d+-i\d+",
