# Checks the config before any job starts, and defines what all the rules share.
#
# The wildcard {results} is a campaign's folder: results, or results/variants/NAME. So a rule takes
# its settings through `of_plan` or `setting`, and serves every variant. It names its inputs through
# `checked` and its logs through `records`, and then runs only if its receipt no longer holds.
import gc
import os
from operator import attrgetter
from pathlib import Path

from binarygfh.cost import job_resources
from binarygfh.jobs import condor
from binarygfh.jobs.campaign.checks import WILDCARDS
from binarygfh.jobs.campaign.surveys import PARSED_CODE
from binarygfh.jobs.campaign.workflow import Campaigns, curve_param, noise_param, report_text
from binarygfh.jobs.execution import at_start, claim_folder, one_line_errors, prepare_executor
from binarygfh.jobs.fingerprint import fingerprint
from binarygfh.jobs.folder import state_file, warn
from binarygfh.jobs.jobs import batch_indices
from binarygfh.jobs.launch import check_plain_snakemake, only_reports, whole_config
from binarygfh.paper.plan import costs, described
from binarygfh.paper.plan.plan import Plan
from binarygfh.paper.plan.variants import BASE, folder_of

gc.freeze()  # Searching the imported libraries for garbage, also at exit, is wasted time.

ROOT = Path(workflow.basedir)
# Snakemake fills wildcards into this path, so its own braces are doubled.
ENVIRONMENT = str(ROOT / "envs" / "binarygfh.yaml").replace("{", "{{").replace("}", "}}")


with one_line_errors():
    if workflow.is_main_process:
        check_plain_snakemake(workflow)
    # Not `configfile:`, which HTCondor refuses for a file outside the working directory.
    config.update(whole_config(config))
    campaigns = Campaigns(config, rules, workflow.is_main_process, only_reports())
    plan = campaigns.base

if workflow.is_main_process:
    for warning in campaigns.warnings():
        warn(warning)

    report: os.path.abspath(state_file("report", ".rst", report_text(ROOT, campaigns)))


# Snakemake itself limits OpenMP and BLAS to a job's one thread.
os.environ.update(NUMBA_NUM_THREADS="1")

checked = campaigns.checked
store = campaigns.store


def start():
    claim_folder()
    prepare_executor(workflow, config)
    campaigns.keep_earlier_results()


at_start(workflow, start)


onstart:
    start()


onsuccess:
    campaigns.state_settings()


onerror:
    campaigns.state_settings()


wildcard_constraints:
    **WILDCARDS,


def of_job(function):
    """Makes `function(plan, wildcards)` a function of the wildcards, with the job's own plan."""

    # With `output`, Snakemake keeps no record of a parameter. The job's receipt does that.
    def value(wildcards, output=None):
        return function(campaigns.plan_of(wildcards), wildcards)

    return value


def of_plan(function):
    """The same for `function(plan)`."""
    return of_job(lambda plan, wildcards: function(plan))


def setting(key):
    """The value of a dotted key in the job's own config."""
    return of_plan(attrgetter(f"config.{key}"))


def differences(*sections):
    """The lines "key = value" of the settings in these sections that differ from the paper's."""
    return of_plan(lambda plan: described.differences(plan.config, sections))


def code(script, *module_names):
    """A parameter that changes with the script, the named modules, or any code that they use."""

    def digest(wildcards):
        with one_line_errors():
            return fingerprint(
                ROOT / "workflow" / "scripts" / script, *module_names, memo=PARSED_CODE
            )

    return digest


def records(name, folder="{results}"):
    """A job's log, and the receipt of what it read and wrote."""
    return {"log": f"{folder}/logs/{name}.log", "receipt": f"{folder}/provenance/{name}.json"}


def needs(cost):
    """All of a rule's resources, from a `costs.Cost` or a function of the wildcards."""
    return job_resources(cost) | condor.accounting_resources()


def in_report(path, name, category, **label):
    """An output that the report shows with the caption workflow/report/NAME.rst."""
    ((kind, text),) = label.items()

    def labels(wildcards):
        variant = wildcards.results.partition("/variants/")[2]
        return {kind: f"{text} ({variant})" if variant else text}

    caption = str(ROOT / "workflow" / "report" / f"{name}.rst")
    return report(path, caption=caption, category=category, labels=labels)


def table(name):
    """A table that the report shows."""
    return in_report(f"{{results}}/tables/{name}.csv", name, "Tables", table=name)


def figure(name, category, shows):
    """A figure as PNG, which the report shows, and as PDF."""
    png = in_report(f"{{results}}/figures/{name}.png", name, category, figure=shows)
    return [png, f"{{results}}/figures/{name}.pdf"]


def tables(*names):
    """The campaign's own tables, as inputs under their names."""
    return {name: f"{{results}}/tables/{name}.csv" for name in names}


def of_variants(name):
    """An input function for this table of each variant, in their order. A variant has none."""
    return of_plan(
        lambda plan: [
            f"{folder_of(each)}/tables/{name}.csv" for each in campaigns.variants_of(plan)
        ]
    )


@of_job
def case_cost(plan, wildcards):
    """The cost of any stage of the wildcard {case}."""
    name, _, injection = wildcards.case.partition("-")
    return costs.stored_maps(plan, plan.setup(name) if injection else plan.example)


def batch_cost(cost):
    """Makes `cost(plan, setup, size)` a function of {configuration} and {batch}."""
    return of_job(
        lambda plan, wildcards: cost(
            plan, plan.setup(wildcards.configuration), len(batch_indices(wildcards.batch))
        )
    )


def injection_batches(plan):
    """Those of every configuration and method."""
    kinds = ["injection_batch"] + ["deep_batch"] * ("deep" in plan.config.methods)
    count = plan.config.injections.per_amplitude
    return [
        path
        for name in plan.setups
        for kind in kinds
        for path in store.batches(kind, plan, count, configuration=name)
    ]


def noise_checks(plan):
    """One for each configuration, in their order."""
    return [store.product("noise_check", plan, configuration=name) for name in plan.setups]


def blind_batches(plan):
    """Those of every configuration and population."""
    return [
        path
        for name in plan.setups
        for population, count in plan.blind_trials.items()
        for path in store.batches(
            "blind_batch", plan, count, "comparison", configuration=name, population=population
        )
    ]


# Parameters that many rules take.
SETUP = of_job(lambda plan, wildcards: plan.setup(wildcards.configuration).to_dict())
SETUPS = of_plan(Plan.setup_dicts)
NOISE = of_plan(noise_param)
NOISE_OR_STRAIN = of_plan(lambda plan: noise_param(plan, opens_strain=True))
DESIGN_CURVE = of_plan(lambda plan: curve_param(plan.design_curve))
RUNS = of_plan(lambda plan: {name: curve_param(run) for name, run in plan.runs.items()})
