"""The campaigns of a config, as the rules in workflow/rules see them."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from snakemake.io import ancient, unpack

from binarygfh.errors import InputError
from binarygfh.io.atomic import write_text
from binarygfh.io.notes import listed
from binarygfh.io.tables.choice import split_choice
from binarygfh.jobs.campaign.checks import EARLIER, Checks, Job, looks_outdated, marker
from binarygfh.jobs.campaign.receipts import flat_paths
from binarygfh.jobs.campaign.store import Store
from binarygfh.jobs.campaign.surveys import SURVEYS, remembered_survey
from binarygfh.jobs.condor import local_path
from binarygfh.jobs.execution import one_line_errors
from binarygfh.jobs.fingerprint import file_digest
from binarygfh.jobs.folder import warn
from binarygfh.paper.plan.config import CurveChoice
from binarygfh.paper.plan.described import comment, config_text, differences, is_stated_in
from binarygfh.paper.plan.plan import Plan
from binarygfh.paper.plan.sources import is_under
from binarygfh.paper.plan.variants import BASE, campaign_plans, folder_of


class Campaigns:
    """The base campaign and its variants. The wildcard {results} is the folder of one of them.

    Args:
        config: The whole config.
        rules: Snakemake's object of that name.
        is_main: Whether this is the process that the user started. Only that one checks products.
        only_reports: Whether it is to write a report, and run no job.

    Attributes:
        plans: By the campaign's name. The base comes first.
    """

    def __init__(
        self, config: Mapping[str, Any], rules: Any, is_main: bool, only_reports: bool = False
    ) -> None:
        self.plans = campaign_plans(config, lambda name: partial(remembered_survey, name, is_main))
        self.base = self.plans[BASE]
        self._by_folder = {folder_of(name): plan for name, plan in self.plans.items()}
        self._is_main = is_main
        self._only_reports = only_reports
        self._changing: set[str] = set()  # The folders in which some job is to run.
        self._checks = Checks(rules)
        self.store = Store(self._checks, self._by_folder, has_only_inputs=not is_main)
        self._checks.source_of = self.store.source_of

    def plan_of(self, wildcards: Any) -> Plan:
        """The plan of a job, from its {results} or from the {key} of its place in the store."""
        if key := getattr(wildcards, "key", None):
            return self.store.plan_with(key, getattr(wildcards, "configuration", None))
        if wildcards.results not in self._by_folder:
            raise InputError(f"{wildcards.results}: the config has no such variant")
        return self._by_folder[wildcards.results]

    def variants_of(self, plan: Plan) -> dict[str, list[str]]:
        """The settings in which each variant differs from the base. A variant has no variants."""
        return {
            name: differences(variant.config, other=plan.config)
            for name, variant in self.plans.items()
            if plan is self.base and variant is not plan
        }

    def folders(self, *sections: str) -> list[str]:
        """That of the base, and those of the variants that change a key under these sections."""
        changing = (
            name
            for name, lines in self.variants_of(self.base).items()
            if any(is_under(line.partition(" = ")[0], sections) for line in lines)
        )
        return list(map(folder_of, [BASE, *changing]))

    def warnings(self) -> Iterator[str]:
        """Those of every plan, once each."""
        yield from self.base.warnings
        for name, plan in self.plans.items():
            new = (text for text in plan.warnings if text not in self.base.warnings)
            yield from (f"variants.{name}: {text.removeprefix('config: ')}" for text in new)

    def checked(self, rule: str, **inputs: Any) -> list[Any]:
        """The whole `input` of a rule, which then runs unless its receipt holds.

        Each of `inputs` is a pattern, a list of patterns, or a function of the wildcards. The
        user's files are taken from the rule's parameters. The script sees only `inputs`.
        """
        self._checks.inputs[rule] = inputs

        @one_line_errors()
        def named(wildcards: Any) -> dict[str, Any]:
            job = Job(rule, frozenset(wildcards.items()))
            paths = self._checks.input_paths(job)
            holds = self._is_main and not self._checks.fault(job)
            if holds and looks_outdated(flat_paths(paths), self._outputs(job)):
                return {name: ancient(each) for name, each in paths.items()}
            return paths

        @one_line_errors()
        def unnamed(wildcards: Any) -> list[Any]:
            job = Job(rule, frozenset(wildcards.items()))
            files = list(dict.fromkeys(_users_files(self._checks.params(job))))
            if any(plan.config.noise.strain for plan in self.plans.values()):
                files.append(str(SURVEYS))
            if not self._is_main:
                return list(map(ancient, files))
            fault = self._checks.fault(job)
            others = [*map(ancient, files), *self._rerun(fault, self._outputs(job))]
            if fault and (folder := wildcards.get("results")):
                # No product is made before config.yaml says that its settings are in use.
                self._changing.add(folder)
                others.append(f"{folder}/config.yaml")
            return others

        return [unpack(named), unnamed]

    @one_line_errors()
    def copied(self, wildcards: Any) -> dict[str, Any]:
        """The `input` of the rule that copies results/batches/{name} from the store."""
        path = f"results/batches/{wildcards.name}"
        source = str(self.store.source_of(path))
        if fault := self._checks.fault_of(path):
            self._changing.add("results")
            return {"source": source, "marker": self._rerun(fault, [path])}
        return {"source": ancient(source) if looks_outdated([source], [path]) else source}

    @one_line_errors()
    def unless_stated(self, wildcards: Any) -> list[str]:
        """The `input` of the rule that writes {results}/config.yaml."""
        path = f"{wildcards.results}/config.yaml"
        is_stated = is_stated_in(path, self.plan_of(wildcards).config)
        if is_stated and wildcards.results not in self._changing:
            return []
        self._changing.add(wildcards.results)
        return self._rerun("settings-to-state", [path])

    def keep_earlier_results(self) -> None:
        """Before the jobs start, move away what they would overwrite and we did not record."""
        if count := self._checks.set_aside():
            warn(
                f"{count} files have no record of their settings, as those of an earlier release; "
                f"they are kept in {EARLIER}, and made anew"
            )

    def state_settings(self) -> None:
        """After the jobs, write each config.yaml again, and list the files that it does not fit."""
        self._checks.forget()
        for folder in sorted(self._changing):
            lines = ["The settings that made these results."]
            if stale := list(self._checks.stale_files(Path(folder))):
                lines.append("Not these, which are left from other settings or code:")
                lines += [f"  {Path(path).relative_to(folder)}" for path in stale]
                shown = [path for path in stale if Path(path).parent.name in ("tables", "figures")]
                if shown:
                    warn(f"left from other settings or code: {listed(shown)}")
            text = "".join(map(comment, lines)) + config_text(self._by_folder[folder])
            write_text(f"{folder}/config.yaml", text)

    def _outputs(self, job: Job) -> list[str]:
        return list(map(job.path, self._checks.patterns(job.rule)))

    def _rerun(self, fault: str | None, outputs: list[str]) -> list[str]:
        if fault and self._only_reports:
            raise InputError(
                f"--report: {outputs[0]} was not made with these settings "
                f"({fault.replace('-', ' ')}); run the workflow with them first"
            )
        return [marker(fault, outputs)] if fault else []


def report_text(root: Path, campaigns: Campaigns) -> str:
    """The first page of Snakemake's report, with the settings that differ from the paper's."""
    own = {"Settings that differ from the paper's": differences(campaigns.base.config) or ["none"]}
    variants = campaigns.variants_of(campaigns.base).items()
    own["Variants"] = [f"{name}: {', '.join(lines) or 'as the base'}" for name, lines in variants]
    text = (root / "workflow" / "report" / "workflow.rst").read_text(encoding="utf-8")
    for heading, lines in own.items():
        # In a literal block, the user's text is no markup. It must be no Jinja template either.
        block = "".join(f"    {' '.join(line.split())}\n" for line in lines)
        text += f"\n{heading}::\n\n" + block.replace("{", "{{ '{' }}") if lines else ""
    return text


def curve_param(choice: CurveChoice) -> dict[str, Any]:
    """A noise curve of the config as a rule's parameter, in which a file counts by its content."""
    values = choice.model_dump(include={"curve", "kind", "flat_asd", "observing_days", "halo"})
    if choice.is_file:
        path, part = split_choice(choice.curve)
        values |= {"digest": [file_digest(path), part], "files": [local_path(path)]}
    return values


def noise_param(
    plan: Plan, opens_strain: bool = False, band: tuple[float, float] | None = None
) -> dict[str, Any]:
    """The same for the plan's noise, in its own `band` [Hz] or another.

    Only a job that `opens_strain` has the strain among its inputs.
    """
    noise = plan.noise_in(band) if band else plan.noise
    if not plan.config.noise.strain:
        return noise | curve_param(plan.config.noise)
    files = noise["files"] if opens_strain and not plan.config.noise.gaussian else []
    return noise | {"files": list(map(local_path, files))}


def _users_files(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        if "digest" in value:
            yield from value["files"]
        else:
            for each in value.values():
                yield from _users_files(each)
