"""A file gives the clean table however it was saved, or a message that names the cause."""

import gzip
import os
import stat

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook, load_workbook

from adaptbases_pymc.errors import DataWarning, InputError
from adaptbases_pymc.inputs.data import size_limits
from adaptbases_pymc.inputs.files import as_frame, atomic_path, read_table, write_table

CLEAN = "site,n,depth m,seen\nCôte,3,1.5,TRUE\nBay,0,-20.25,FALSE\nCove,12,1234.5,TRUE\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
TABLE = {
    "site": ["Côte", "Bay", "Cove"],
    "n": [3, 0, 12],
    "depth m": [1.5, -20.25, 1234.5],
    "seen": [True, False, True],
}
SAME_TABLE = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1234", "1.234"),
    "separator line": "sep=;\n" + EUROPEAN,
    "title": "Survey, 2020\n\n" + CLEAN,
    "padded title": "Survey;;;\nYear:;2020;;\n;;;\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "a rule of dashes": CLEAN.replace("seen\n", "seen\n-,---,-,\n"),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "spaces": CLEAN.replace(",", " , "),
    "repeated header": CLEAN.replace("Bay", "site,n,depth m,seen\nBay"),
    "negatives in brackets": CLEAN.replace("-20.25", "(20.25)"),
    "a trailing minus": CLEAN.replace("-20.25", "20.25-"),
    "full-width digits": CLEAN.replace("12", "\uff11\uff12"),
    "unicode minus": CLEAN.replace("-", "\u2212"),
}
# saveRDS(data.frame(f = factor(c("b", NA, "a"), c("b", "a")), i = c(1L, NA, 3L),
#                    s = c("NA", NA, "Côte")), ascii = TRUE)
R_FRAME = r"""
A 2 262658 131840 787 3 781 3 1 NA 2 1026 1 262153 6 levels 16 2 262153 1 b 262153 1 a 1026 1 262153 5
class 16 1 262153 6 factor 254 13 3 1 NA 3 16 3 262153 2 NA 9 -1 32777 5 C\303\264te 1026 1 262153 5
names 16 3 262153 1 f 262153 1 i 262153 1 s 1026 767 16 1 262153 10 data.frame 1026 1 262153 9 row.names
13 2 NA -3 254
"""


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


@pytest.mark.parametrize("form", SAME_TABLE)
def test_each_form_gives_the_clean_table(read, form):
    assert read(SAME_TABLE[form]).to_dict("list") == TABLE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "line 2.*cp1252"),
        (CLEAN + "Source: a survey\n", "foot"),
        (CLEAN + "Total,15,1215.75,\n", "Total"),
        (CLEAN.replace("seen\n", "seen\n,fish,m,\n"), "units"),
    ],
)
def test_a_guess_is_announced(read, content, message):
    with pytest.warns(DataWarning, match=message):
        assert read(content).to_dict("list") == TABLE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("1,2.5\n3,4.5\n5,6.5\n", "no header"),
        ("a;b\n1,234;1\n5,678;2\n", "'a'.*'1,234'.*decimal="),
        (CLEAN + "Reef,1,2,5,TRUE\n", "Line 5.*5 cells"),
        ('a,b\n1,"x\n2,y\n3,z\n', "Line 2.*quote"),
        ("a,b\n1,Москва\n".encode("cp1251"), "line 2.*encoding="),
        (gzip.compress(CLEAN.encode())[:-12], "truncated"),
        (b"PAR1 and no more", "Parquet"),
        (b"\xd0\xcf\x11\xe0", r"\.xls"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    assert read("a;b\n1,234;1\n", decimal=",").a[0] == 1.234
    assert read("a;b\n1,234;1\n", decimal=".").a[0] == 1234
    assert read("a,b\n1,Москва\n".encode("cp1251"), encoding="cp1251").b[0] == "Москва"


def test_codes_and_words_stay_text_and_gaps_are_missing(read):
    table = read("code,cover,x\n007,None,1.5\n010,NA,n/a\n")
    assert table.code.tolist() == ["007", "010"]
    assert table.cover[0] == "None"
    assert table.iloc[1].isna().tolist() == [False, True, True]


def test_a_workbook_with_a_title_and_two_sheets(tmp_path):
    book = Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Catch")
    for row in [["Survey"], [], list(TABLE), *zip(*TABLE.values(), strict=True)]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert read_table(tmp_path / "book.xlsx").to_dict("list") == TABLE
    book.copy_worksheet(sheet)
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=r"'Catch'.*sheet="):
        read_table(tmp_path / "book.xlsx")
    assert read_table(tmp_path / "book.xlsx", sheet="Catch").to_dict("list") == TABLE


def test_r_factors_gaps_and_text_are_intact(tmp_path):
    (tmp_path / "d.rds").write_text("\n".join(R_FRAME.split()) + "\n")
    table = read_table(tmp_path / "d.rds")
    assert table.f.cat.categories.tolist() == ["b", "a"]
    assert table.iloc[1].isna().all()
    assert table.dropna().to_dict("list") == {"f": ["b", "a"], "i": [1, 3], "s": ["NA", "Côte"]}


def test_a_real_r_file_equals_its_csv(data_dir):
    from_r, from_text = read_table(data_dir / "mack.rda"), read_table(data_dir / "mack.csv")
    assert from_r.country.tolist() == from_text.country.tolist()
    np.testing.assert_allclose(from_r.salinity, from_text.salinity)


def test_other_kinds_of_table():
    polars = pytest.importorskip("polars")
    for data in (TABLE, polars.DataFrame(TABLE), polars.LazyFrame(TABLE)):
        assert as_frame(data).to_dict("list") == TABLE
    with pytest.raises(InputError, match="not list"):
        as_frame([1, 2])


def test_limits_hold_for_what_a_file_unpacks_to(read, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="2 rows"):
        read(CLEAN)
    with pytest.raises(InputError, match="unpacked, has over 2 rows"):
        read(gzip.compress(CLEAN.encode()))
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacked"):
        read(gzip.compress(b"1" * 5000))


@pytest.mark.parametrize("ending", ["csv", "tsv", "csv.gz", "xlsx", "parquet"])
def test_written_tables_read_back(tmp_path, ending):
    table = {**TABLE, "=note": ["=1+1", "@home", 'a "b", c']}
    write_table(pd.DataFrame(table), tmp_path / f"out.{ending}")
    assert read_table(tmp_path / f"out.{ending}").to_dict("list") == table


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=8))
def test_numbers_survive_csv_exactly(tmp_path_factory, numbers):
    path = tmp_path_factory.mktemp("numbers") / "out.csv"
    write_table(pd.DataFrame({"id": 1, "value": numbers}), path)
    assert read_table(path).value.tolist() == numbers


def test_text_never_becomes_a_spreadsheet_formula(tmp_path):
    frame = pd.DataFrame({"note": ["=1+1"], "x": [-1.5]})
    write_table(frame, tmp_path / "out.csv")
    write_table(frame, tmp_path / "out.xlsx")
    assert (tmp_path / "out.csv").read_text() == "note,x\n'=1+1,-1.5\n"
    assert [cell.data_type for cell in load_workbook(tmp_path / "out.xlsx").active[2]] == ["s", "n"]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["out.csv"])
    write_table(pd.DataFrame(TABLE), tmp_path / "new.csv")
    assert stat.S_IMODE((tmp_path / "new.csv").stat().st_mode) == stat.S_IMODE(path.stat().st_mode)
    with pytest.raises(InputError, match=r"folder.*does not exist"):
        write_table(pd.DataFrame(TABLE), tmp_path / "absent" / "out.csv")
