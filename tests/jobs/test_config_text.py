"""Every setting that a user writes is read or refused."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from binarygfh import InputError
from binarygfh.paper.plan.config_text import parse_settings, read_config


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "my.yaml").write_bytes(text.encode(encoding))
        return read_config(tmp_path / "my.yaml")

    return from_text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a: {x: 1}\nb: 2\na: {y: 1}", r"line 3: the key a is repeated \(first on line 1\)"),
        ("a:\n  b:\n    c: 1\n    'c': 1", "line 4: the key a.b.c is repeated"),
        ("a: [{b: 1, b: 2}]", "line 1: the key a.b is repeated$"),
        ('{\n\t"a": 1,\n\t"a": 2\n}', "line 3: the key a is repeated"),
        ("a: 1\n---\nb: 2", "line 2: not valid YAML"),
        ("a: &loop {b: *loop}", "not valid YAML"),
    ],
    ids=["block", "nested", "in a list", "JSON", "two documents", "endless"],
)
def test_what_yaml_would_drop_is_refused(read, text, expected):
    with pytest.raises(InputError, match=f"my.yaml: {expected}"):
        read(text)


def test_a_key_may_recur_in_another_mapping_or_override_a_merged_one(read):
    values = read("a: &base {x: 1, y: 2}\nb: {<<: *base, y: 3}")
    assert values == {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode_is_read_whole(read, encoding):
    assert read("curve: données.txt\r\nseed: 1\r\n", encoding) == {
        "curve": "données.txt",
        "seed": 1,
    }


@pytest.mark.parametrize(
    ("word", "encoding"), [("Fréquence…", "cp1252"), ("шум", "cp1251"), ("表示", "shift_jis")]
)
def test_legacy_code_page_is_read_unless_a_value_would_have_to_be_guessed(read, word, encoding):
    assert read(f"# {word}\nseed: 1 # {word}\nx: 2", encoding) == {"seed": 1, "x": 2}
    with pytest.raises(InputError, match=r"line 2: .* code page.* UTF-8"):
        read(f"seed: 1\ncurve: {word}.txt", encoding)


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        (["seed=3", "a.b=1e-24", "a.c=x=y"], {"seed": 3, "a": {"b": 1e-24, "c": "x=y"}}),
        (["table.tfft0.5.t_fft_s=1"], {"table": {"tfft0.5": {"t_fft_s": 1}}}),
        (["a={b: no}", "a.c=[x, y]"], {"a": {"b": "no", "c": ["x", "y"]}}),
        (["a={v2}/x.txt", "b=[1].txt", "c=x #1"], {"a": "{v2}/x.txt", "b": "[1].txt", "c": "x #1"}),
    ],
    ids=str,
)
def test_settings_on_the_command_line(entries, expected):
    assert parse_settings(entries) == expected


@pytest.mark.parametrize(
    "entries", [["a.b=1", "a.b=2"], ["a={b: 1}", "a.b=2"], ["a=1", "a.b=2"], ["a={b: 1, b: 2}"]]
)
def test_key_set_twice_on_the_command_line_is_refused(entries):
    with pytest.raises(InputError, match=r"--config.*: the key \S+ is repeated"):
        parse_settings(entries)


@given(st.lists(st.tuples(*[st.sampled_from("abc")] * 2), min_size=1, unique=True))
def test_every_dotted_setting_is_kept(keys):
    settings = parse_settings(f"{a}.{b}={index}" for index, (a, b) in enumerate(keys))
    assert [settings[a][b] for a, b in keys] == list(range(len(keys)))
