import pandas as pd
import pytest

from binarygfh.errors import InputError
from binarygfh.sensitivity.user_sources import read_sources

HEADER = "m1_msun,m2_msun,spin,gps_coalescence,distance_mpc,ra,dec,polarization,inclination"
ROW = "0.1,2.5,-0.05,1370000000.25,3,1.5,-0.5,0.25,2"
VALUES = [0.1, 2.5, -0.05, 1370000000.25, 3, 1.5, -0.5, 0.25, 2]


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "s.csv").write_bytes(text.encode(encoding))
    return read_sources(tmp_path / "s.csv")


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\n{ROW}\n{ROW}",
        f"My sources\r\n\r\n{HEADER.upper()},\r\n{ROW},\r\n,,,\r\n{ROW},\r\n",
        f"{HEADER}\n{ROW}\n{HEADER}\n{ROW}\n".replace(",", ";").replace(".", ","),
        f"# {HEADER}\n {ROW}\n# a remark\n{ROW}\n".replace(",", "  "),
        f"{HEADER}\n{ROW}\n{ROW}\n".replace(",", "\t").replace("-", "−"),
        "\n".join(",".join(line.split(",")[::-1]) for line in (HEADER, ROW, ROW)),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_is_read_however_it_was_saved(tmp_path, text, encoding):
    sources = read(tmp_path, text, encoding)
    assert sources.numbers.to_numpy().tolist() == [VALUES, VALUES]
    assert sorted(sources.table) == sorted(HEADER.split(","))


def test_the_users_other_columns_come_back_as_they_were(tmp_path):
    text = f'id,{HEADER},remark,found\n007,{ROW},"a, ""b""\n#c",no\n#2 of 5,{ROW},50% é,\n'
    results = pd.DataFrame({"found": [True, False], "optimal_snr": 1.0, "event_sigma": 2.0})
    table = read(tmp_path, text).with_results(results)
    assert table[["id", "remark", "given_found", "found"]].to_numpy().tolist() == [
        ["007", 'a, "b"\n#c', "no", True],
        ["#2 of 5", "50% é", "", False],
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no column named m1_msun, m2_msun"),
        (HEADER.replace("mpc", "kpc") + f"\n{ROW}", "has no column named distance_mpc$"),
        (HEADER, "holds no sources"),
        (f"{HEADER},ra\n{ROW},1", "line 1: names the column ra twice"),
        (f"{ROW}\n{HEADER}\n{ROW}", "line 1: is a row of numbers above the header"),
        (f"{HEADER}\n{ROW},7", "line 2: has 10 cells under 9 names"),
        (f"{HEADER}\n{ROW[:-2]}", "line 2: inclination must be a number, not ''"),
        (f"{HEADER}\n{ROW}\n{ROW}0", "line 3: inclination must be between 0 and 3.142 rad, not 20"),
        (f"{HEADER}\n-{ROW}", "line 2: m1_msun must be between"),
        (f"{HEADER}\nnan{ROW[3:]}", "line 2: m1_msun must be a number"),
        (f'{HEADER},a\n{ROW},"b\n{ROW},c', "line 2: opens a quote that is never closed"),
    ],
)
def test_a_fault_gets_its_line_and_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
