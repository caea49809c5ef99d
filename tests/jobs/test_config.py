import json
import runpy

import jsonschema
import pytest
import yaml
from workflow_runs import ROOT

from binarygfh import PAPER_CONFIGURATIONS, InputError, SearchSettings
from binarygfh.jobs.plan import Plan
from binarygfh.jobs.sources import merged, read_config

DEFAULTS = read_config(ROOT / "config" / "config.yaml")


def plan_of(text):
    return Plan(merged(DEFAULTS, yaml.safe_load(text)))


def test_the_defaults_are_the_papers_campaign():
    plan = plan_of("{}")
    assert tuple(setup.configuration for setup in plan.setups.values()) == PAPER_CONFIGURATIONS
    assert (len(plan.amplitudes), plan.amplitudes[0], plan.amplitudes[-1]) == (35, 1e-24, 1e-22)
    assert plan.config.injections.per_amplitude == 50


def test_the_workflow_and_the_library_search_alike_by_default():
    library = SearchSettings().to_dict()
    shared = {key: value for key, value in plan_of("{}").config.search if key in library}
    assert len(shared) == 6 and shared.items() <= library.items()


def test_a_derived_design_follows_the_curve_and_the_masses():
    plan = plan_of("design: {source: derived, curve: cosmic-explorer, chirp_mass_msun: [0.2, 0.3]}")
    configurations = [setup.configuration for setup in plan.setups.values()]
    assert plan.band[0] < 40
    assert (configurations[0].chirp_mass[0], configurations[-1].chirp_mass[1]) == (0.2, 0.3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("injections: {per_amplitud: 3}", "injections.per_amplitud: unknown key; did you mean"),
        ("injections: {per_amplitude: 2.5}", "injections.per_amplitude: must be a valid integer"),
        ("injections: {per_amplitude: yes}", "injections.per_amplitude: must be a number"),
        ("injections: {amplitudes: {min: 1e-21}}", "injections.amplitudes: min must be less"),
        ("injections: {mass_ratio: 0.5}", "only with waveform: 3.5pn"),
        ("peakmap: {threshold: .nan}", "peakmap.threshold"),
        ("configurations: [tfft5]", "configurations: 'tfft5' is not one of"),
        ("methods: [deep]", "methods: must include binarygfh"),
        ("table: {tfft4: {t_fft_s: 0.33}}", "table.tfft4.t_fft_s: must be a multiple"),
        ("table: {tfft4: {duration_s: 10}}", "table.tfft4: the duration holds fewer"),
        ("design: {band_hz: [169, 71]}", "design.band_hz: must be [low, high]"),
        ("design: {band_hz: [1900, 2100]}", "design.curve: "),
        ("comparison: {noise_windows: 10}", "comparison.noise_windows: must be greater"),
        ("search: {statistic: deeper}", "search.statistic: must be hough or deep"),
    ],
)
def test_a_mistake_is_named_in_one_line(text, expected):
    with pytest.raises(InputError) as error:
        plan_of(text)
    assert expected in str(error.value) and "\n" not in str(error.value)


def test_the_editors_schema_is_current_and_knows_the_keys():
    script = runpy.run_path(str(ROOT / "scripts" / "write_schema.py"))
    assert script["PATH"].read_text() == script["schema_text"](), "run scripts/write_schema.py"
    schema = json.loads(script["PATH"].read_text())
    jsonschema.validate(DEFAULTS, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"injections": {"per_amplitud": 3}}, schema)


def test_the_manual_describes_every_key():
    manual = (ROOT / "docs" / "configuration.md").read_text()
    for name, section in DEFAULTS.items():
        keys = section if isinstance(section, dict) and name != "table" else [None]
        for key in keys:
            assert f"`{name}.{key}" in manual if key else f"`{name}" in manual
