import json
import re
import runpy

import jsonschema
import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from workflow_runs import QUICK, ROOT

from binarygfh import PAPER_CONFIGURATIONS, InputError, SearchSettings, load_noise_curve
from binarygfh.cli.design import design
from binarygfh.paper.plan.plan import Plan
from binarygfh.paper.plan.sources import flattened, merged, read_config
from binarygfh.paper.setup import threshold_amplitude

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
    assert len(shared) >= 6 and shared.items() <= library.items()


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
        ("injections: {amplitudes: {min: 0 x auto}}", "injections.amplitudes.min: must be a numb"),
        ("injections: {amplitudes: {max: loud}}", "injections.amplitudes.max: must be a valid"),
        ("injections: {per_amplitude: 1000000000}", "per_amplitude: must be less than or equal to"),
        ("injections: {batch: 1000000}", "injections.batch: must be less than or equal to 10000"),
        ("injections: {amplitudes: {count: 1001}}", "count: must be less than or equal to 1000"),
        ("example: {noise_pixels: 100000000000}", "example.noise_pixels: must be less than or"),
        ("comparison: {noise_windows: 1000000}", "comparison.noise_windows: must be less than or"),
        ("spin_up: {per_amplitude: 1001}", "spin_up.per_amplitude: must be less than or equal"),
        ("spin_up: {hz_per_s: [1, 100]}", "spin_up.hz_per_s.1: must be less than or equal to 25"),
        ("gfh_v2: {critical_ratio: global}", "gfh_v2.critical_ratio: must be 'local', 'whole"),
        ("design: {band_hz: [1, 10]}", "design.band_hz.0: must be greater than or equal to 2"),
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


@pytest.mark.parametrize(
    ("key", "change", "switch"),
    [
        (
            "design.chirp_mass_msun",
            "design: {chirp_mass_msun: [0.1, 0.3]}",
            "design: {source: derived}",
        ),
        (
            "table.tfft1",
            "{design: {source: derived}, table: {tfft1: {duration_s: 500}}}",
            "design: {source: table}",
        ),
        (
            "table.tfft1",
            "{configurations: [tfft2], table: {tfft1: {duration_s: 500}}}",
            "example: {configuration: tfft1}",
        ),
        ("noise.flat_asd", "noise: {curve: o4a, flat_asd: 1e-23}", "noise: {curve: flat}"),
        ("noise.kind", "noise: {kind: psd}", "noise: {curve: psd.txt}"),
        ("design.kind", "design: {kind: psd}", "design: {curve: psd.txt}"),
        (
            "projections.runs.ET",
            "projections: {runs: {ET: {curve: einstein-telescope, observing_days: 9, halo: no}}}",
            "projections: {detectors: [ET]}",
        ),
        ("injections.mass_ratio", "injections: {mass_ratio: 0.5}", "injections: {waveform: 3.5pn}"),
        (
            "gfh_v2.selection",
            "{methods: [binarygfh], gfh_v2: {selection: loudest-in-box}}",
            "methods: [binarygfh, gfh-v2]",
        ),
    ],
)
def test_a_change_is_refused_until_it_has_an_effect(key, change, switch, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("psd.txt", np.column_stack([np.arange(10, 500), np.full(490, 1e-46)]))
    with pytest.raises(InputError, match=f"^config: {key}: has no effect"):
        plan_of(change)
    Plan(merged(DEFAULTS, yaml.safe_load(change), yaml.safe_load(switch)))


@pytest.mark.parametrize(
    ("text", "curve", "runs"),
    [
        ("{}", "o4a", {"O4a": 237, "Cosmic Explorer": 1461}),
        ("noise: {curve: einstein-telescope}", "einstein-telescope", {"Einstein Telescope": 237}),
        ("noise: {curve: cosmic-explorer}", "cosmic-explorer", {"Cosmic Explorer": 237}),
        ("{noise: {curve: A+}, projections: {observing_days: 730}}", "a-plus", {"A+": 730}),
        ("projections: {observing_days: 30}", "o4a", {"O4a": 30, "Cosmic Explorer": 30}),
        (
            "{noise: {curve: a-plus}, projections: {runs: {O4a: {observing_days: 9}}}}",
            "a-plus",
            {"O4a": 9, "Cosmic Explorer": 1461},
        ),
        ("noise: {curve: mine.txt}", "mine.txt", {"mine.txt": 237}),
        (
            "{noise: {curve: a-plus}, design: {curve: o4a}, projections: {detectors: [O4a],"
            " observing_days: 9, runs: {O4a: {observing_days: 237}}}}",
            "o4a",
            {"O4a": 237},
        ),
    ],
)
def test_one_key_sets_the_detector_and_one_its_time(text, curve, runs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("mine.txt", np.column_stack([np.arange(10, 500), np.geomspace(1e-23, 2e-23, 490)]))
    plan = plan_of(text)
    assert plan.design_curve.curve == curve
    assert {name: run.observing_days for name, run in plan.runs.items()} == runs
    assert plan.observing_days == (plan.config.projections.observing_days or 237)


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({}, []),
        ({"design": {"curve": "o4a"}}, ["--asd", "o4a"]),
        ({"noise": {"curve": "a-plus"}}, ["--asd", "a-plus"]),
        ({"design": {"band_hz": [60, 150]}}, ["--band", "60", "150"]),
    ],
    ids=str,
)
def test_a_derived_design_is_what_the_command_prints(keys, options):
    derived = {"design": {"source": "derived", "chirp_mass_msun": [0.1, 0.3]}}
    plan = Plan(merged(DEFAULTS, derived, keys))
    printed = CliRunner().invoke(design, ["--chirp-mass", "0.1", "0.3", *options]).output
    rows = [line.split()[:3] for line in printed.splitlines() if line.startswith("tfft")]
    assert (
        rows == [[c.name, f"{c.t_fft:g}", f"{c.duration:.1f}"] for c in plan.configurations] != []
    )


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("design: {source: derived, chirp_mass_msun: [0.001, 0.01]}", 2),
        ("injections: {batch: 10000}", 1),
    ],
)
def test_each_setting_that_a_refusal_for_memory_names_does_fit(text, count):
    with pytest.raises(InputError, match="memory_limit_mb") as error:
        plan_of(text)
    remedies = re.findall(r"set (\w+: (?:\[.*?\]|\d+))", str(error.value))
    assert len(remedies) == count
    for remedy in remedies:
        Plan(merged(DEFAULTS, yaml.safe_load(text), yaml.safe_load(remedy)))


def test_names_are_taken_in_any_case():
    plan = plan_of(
        "{injections: {detector: h1}, noise: {curve: O4a}, methods: [BinaryGFH, GFH-v2], "
        "projections: {detectors: [o4a], runs: {O4A: {observing_days: 100}}}}"
    )
    assert plan.example.detector == "H1"
    assert plan.config.noise.curve == "o4a"
    assert not plan.config.noise.is_file
    assert plan.hough_methods == ["binarygfh", "gfh-v2"]
    assert {name: run.observing_days for name, run in plan.runs.items()} == {"O4a": 100}


def test_the_gfh_v2_keys_reach_every_setup():
    plan = plan_of("gfh_v2: {critical_ratio: per-pixel, selection: loudest-in-box}")
    setups = [*plan.setups.values(), *plan.spin_up_setups]
    assert {(s.gfh_v2_rule, s.gfh_v2_selection) for s in setups} == {
        ("per-pixel", "loudest-in-box")
    }
    assert plan_of("{}").example.gfh_v2_rule == "local"


def ends(plan):
    return np.array([plan.amplitudes[0], plan.amplitudes[-1]])


def test_the_amplitudes_follow_the_noise_level_also_in_a_quick_run():
    quiet = {"noise": {"flat_asd": 7.94e-26}}
    assert ends(Plan(merged(DEFAULTS, quiet))) / [1e-26, 1e-24] == pytest.approx(1)
    assert ends(Plan(merged(DEFAULTS, QUICK))) / [2e-24, 1e-22] == pytest.approx(1)
    assert ends(Plan(merged(DEFAULTS, QUICK, quiet))) / [2e-26, 1e-24] == pytest.approx(1)


LOW_BAND = (
    "{design: {source: derived, curve: einstein-telescope, band_hz: [2, 10], chirp_mass_msun: %s},"
    "noise: {curve: einstein-telescope}, projections: {detectors: [ET], runs: "
    "{ET: {curve: einstein-telescope, observing_days: 365, halo: false}}}}"
)


@pytest.mark.parametrize(
    "text",
    ["noise: {curve: cosmic-explorer}", "noise: {curve: einstein-telescope}", LOW_BAND % [0.9, 1]],
)
def test_automatic_amplitudes_surround_every_threshold(text):
    plan = plan_of(text)
    noise = load_noise_curve(plan.config.noise.curve)
    weakest, loudest = ends(plan)
    for setup in plan.setups.values():
        assert 3.5 * weakest < threshold_amplitude(setup, noise) < loudest / 2.5
    assert plan.warnings == []
    first = next(iter(plan.setups))
    alone = Plan(merged(DEFAULTS, yaml.safe_load(text), {"configurations": [first]}))
    assert alone.amplitudes == plan.amplitudes


def test_amplitudes_that_the_user_sets_are_kept_with_a_warning():
    plan = plan_of(
        "{noise: {curve: cosmic-explorer}, injections: {amplitudes: {min: 1e-24, max: 1e-22}}}"
    )
    assert list(ends(plan)) == [1e-24, 1e-22]
    (warning,) = plan.warnings
    assert "injections.amplitudes" in warning and "tfft0.5" in warning


def test_a_low_band_that_needs_too_much_memory_is_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"memory_limit_mb: .* needs about .* heavier masses"):
        plan_of(LOW_BAND % [0.01, 0.1])


def test_the_editors_schema_is_current_and_knows_the_keys():
    script = runpy.run_path(str(ROOT / "scripts" / "write_schema.py"))
    assert script["PATH"].read_text() == script["schema_text"](), "run scripts/write_schema.py"
    schema = json.loads(script["PATH"].read_text())
    jsonschema.validate(DEFAULTS, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"injections": {"per_amplitud": 3}}, schema)


def test_the_default_config_explains_every_key():
    """By a comment on its line or on the line before, or by the one above its section."""
    lines = (ROOT / "config" / "config.yaml").read_text().splitlines()
    keys = [n for n, line in enumerate(lines) if re.match(r" {0,2}\w+: \S", line)]
    assert len(keys) > 50
    unexplained = [lines[n].split()[0] for n in keys if "#" not in lines[n] + lines[n - 1]]
    explained_above = {
        "kind:",
        "critical_ratio:",
        "radius_bins:",
        *(f"{name}:" for name in DEFAULTS["table"]),
    }
    assert set(unexplained) <= explained_above
    assert flattened(DEFAULTS).keys() >= {
        key
        for key in flattened(plan_of("{}").config.model_dump())
        if not key.startswith(("search.", "projections.runs."))
    }
