from binarygfh.jobs.jobs import job
from binarygfh.jobs.search.workflow import ConfiguredSearch
from binarygfh.paper.plan.plan import Plan

with job(snakemake):
    ConfiguredSearch(Plan(snakemake.config)).write_search()
