"""What the section `variants` makes of a config, and how a campaign's settings are stated."""

import re

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from binarygfh import InputError
from binarygfh.jobs.campaign.store import covering_ranges
from binarygfh.paper.plan.config_text import parse_settings
from binarygfh.paper.plan.described import config_text, differences
from binarygfh.paper.plan.sources import defaults, map_paths, merged
from binarygfh.paper.plan.variants import MOST_BATCHES, campaign_plans, folder_of


def plans_of(text, *more, **options):
    return campaign_plans(merged(defaults(), yaml.safe_load(text), *more), **options)


def test_a_variant_is_the_base_with_its_own_keys():
    plans = plans_of("{seed: 3, variants: {4: {noise: {curve: a-plus}}}}")
    assert list(plans) == ["base", "4"]
    (alone,) = plans_of("{seed: 3, noise: {curve: a-plus}}").values()
    assert (plans["4"].config, plans["4"].amplitudes) == (alone.config, alone.amplitudes)


def test_a_variant_may_switch_off_what_it_inherits_but_not_what_it_sets():
    base = {"noise": {"flat_asd": 1e-24}}
    assert plans_of("variants: {a: {noise: {curve: o4a}}}", base)["a"].noise["curve"] == "o4a"
    with pytest.raises(InputError, match=r"variants\.a: noise\.flat_asd: has no effect"):
        plans_of("variants: {a: {noise: {curve: o4a, flat_asd: 1e-24}}}")


@pytest.mark.parametrize(
    ("variants", "expected"),
    [
        ("[a]", "variants: must be a mapping"),
        ("{a: 4}", "variants.a: must be a mapping"),
        ("{a: {detection: {critical_ratio: -1}}}", "variants.a: detection.critical_ratio: must be"),
        ("{a: {noise: 3}}", "variants.a: noise: must be a mapping"),
        ("{a: {variants: {b: {}}}}", "variants.a: variants: a variant cannot have this key"),
        ("{a: {search: {background: 3}}}", "variants.a: search: a variant cannot"),
        ("{Base: {}}", "variants.Base: that name stands for the base"),
        ("{a b: {}, A_B: {}}", "a b and A_B would share a folder"),
        ('{"a\\nb": {}}', "printable characters"),
        (str({str(n): {} for n in range(25)}), "25 are more than the 24 allowed"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_in_a_variant_is_named_in_one_line(variants, expected):
    with pytest.raises(InputError) as error:
        plans_of(f"variants: {variants}")
    assert expected in str(error.value) and "\n" not in str(error.value)


@given(st.text(min_size=1))
def test_a_variants_folder_is_one_plain_name(name):
    assert re.fullmatch(r"results/variants/[\w+-][\w.+-]*", folder_of(f"{name}!"))


def test_a_variants_name_is_never_taken_for_a_key_of_paths():
    variant = {"peakmap": {"window": "hann"}, "noise": {"strain": "a.h5"}}
    changed = map_paths({"variants": {"real_strain": variant}}, lambda path: f"/{path}")
    assert changed["variants"]["real_strain"] == variant | {"noise": {"strain": "/a.h5"}}


@pytest.mark.parametrize(
    "text",
    [
        "injections: {amplitudes: {count: 2}, per_amplitude: 8000, batch: 1}",
        "comparison: {noise_windows: 5000, batch: 2}",
        "{injections: {per_amplitude: 500, batch: 1}, variants: {a: {seed: 1}}}",
    ],
)
def test_too_many_jobs_are_refused_with_the_smallest_batch_that_fits(text):
    with pytest.raises(InputError, match=f"jobs, more than the limit of {MOST_BATCHES}") as error:
        plans_of(text)
    key, size = re.search(r"set (\S+): (\d+)", str(error.value)).groups()
    plans_of(text, parse_settings([f"{key}={size}"]))
    with pytest.raises(InputError, match="jobs, more than"):
        plans_of(text, parse_settings([f"{key}={int(size) - 1}"]))


def test_shared_batches_count_once():
    thresholds = {str(n): {"detection": {"critical_ratio": n}} for n in (4, 5, 6)}
    assert (
        len(plans_of("injections: {per_amplitude: 500, batch: 1}", {"variants": thresholds})) == 4
    )


@given(st.lists(st.tuples(st.integers(1, 60), st.integers(1, 12)), min_size=1, max_size=5))
def test_batches_hold_each_injection_once_and_none_is_made_twice(runs):
    made = set()
    for wanted, size in runs:
        names = covering_ranges(wanted, size, made)
        ranges = [tuple(map(int, name.split("-"))) for name in names]
        indices = [index for first, last in ranges for index in range(first, last + 1)]
        assert indices[:wanted] == list(range(wanted)) and len(set(indices)) == len(indices)
        made |= set(ranges)
        assert covering_ranges(wanted, size, made) == names
        assert sum(last - first + 1 for first, last in made) == max(last for _, last in made) + 1


def test_a_gap_between_batches_is_filled_exactly():
    assert covering_ranges(12, 4, [(0, 1), (8, 10)]) == ["0-1", "2-5", "6-7", "8-10", "11-14"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{injections: {batch: 5}, memory_limit_mb: 3000, variants: {a: {seed: 1}}}", []),
        (
            "{design: {curve: o4a}, projections: {observing_days: 237}}",
            ["projections.observing_days = 237"],
        ),
        (
            "{detection: {critical_ratio: 4}, noise: {flat_asd: 1e-24}}",
            ["noise.flat_asd = 1e-24", "detection.critical_ratio = 4"],
        ),
        ("configurations: [tfft2, tfft1]", ["configurations = [tfft2, tfft1]"]),
        ("noise: {curve: A+}", ["noise.curve = a-plus"]),
    ],
)
def test_differences_are_the_keys_that_change_a_result(text, expected):
    assert differences(plans_of(text)["base"].config) == expected


@pytest.mark.parametrize(
    "text",
    [
        "{}",
        "{design: {source: derived}, injections: {amplitudes: {min: 1.2345678 x auto}}}",
        "{noise: {curve: a-plus}, variants: {'null': {noise: {flat_asd: 1e-24, curve: flat}}}}",
    ],
)
def test_the_stated_config_gives_the_same_campaigns(text):
    plans = plans_of(text)
    again = plans_of(config_text(plans["base"]))
    assert [(name, each.config) for name, each in plans.items()] == [
        (name, each.config) for name, each in again.items()
    ]
