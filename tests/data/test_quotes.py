"""A quote mark never costs a row in silence, and honest quoting is read as it was written."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adaptbases_pymc.errors import DataWarning, InputError
from adaptbases_pymc.inputs.files import read_table

STRAYS = [
    {2: '"Long Reach', 9: 'pipe 6"'},
    {2: '"Long Reach'},
    {2: '"Long" Reach'},
    {3: '"', 4: '"', 5: '"'},
    {0: '"first', 11: 'last"'},
    {11: '"last'},
]


def write(folder, places, separator, position=1):
    rows = [["id", "count", "lat"], *([str(i), str(i % 3), f"{50 + i / 8:.2f}"] for i in range(12))]
    for row, place in zip(rows, ["place", *(places.get(i, "Weir") for i in range(12))], strict=True):
        row.insert(position, place)
    (folder / "t.txt").write_text("".join(separator.join(row) + "\n" for row in rows))
    return folder / "t.txt"


@pytest.mark.parametrize("position", [0, 1, 3])
@pytest.mark.parametrize("places", STRAYS)
def test_in_a_tab_file_a_stray_quote_is_text(tmp_path, places, position):
    table = read_table(write(tmp_path, places, "\t", position))
    assert table.place.tolist() == [places.get(i, "Weir") for i in range(12)]
    assert table.id.tolist() == list(range(12))


@pytest.mark.parametrize("separator", ",;|")
@pytest.mark.parametrize("places", STRAYS)
def test_in_other_files_it_is_text_with_a_warning(tmp_path, places, separator):
    with pytest.warns(DataWarning, match=f"quote.*line {min(places) + 2}"):
        table = read_table(write(tmp_path, places, separator))
    assert table.place.tolist() == [places.get(i, "Weir") for i in range(12)]


def test_rows_that_cannot_be_recovered_are_named(tmp_path):
    with pytest.warns(DataWarning, match="Lines 4 to 11 .* look like rows"):
        read_table(write(tmp_path, {2: '"Long Reach, east', 9: 'pipe 6"'}, ","))


def test_two_quotes_in_one_line_of_a_tab_file_do_not_join_cells(tmp_path):
    (tmp_path / "t.tsv").write_text('n\tplace\ttrap\n1\t"Weir\t6"\n2\tFord\tnet\n')
    assert read_table(tmp_path / "t.tsv").trap.tolist() == ['6"', "net"]


@settings(max_examples=100, deadline=None)
@given(
    st.dictionaries(st.integers(0, 11), st.text('ab ",;', min_size=1, max_size=5), max_size=4),
    st.sampled_from(",;\t"),
    st.integers(0, 3),
)
def test_no_row_is_lost_in_silence(tmp_path_factory, places, separator, position):
    path = write(tmp_path_factory.mktemp("stray"), places, separator, position)
    try:
        assert len(read_table(path)) == 12
    except (DataWarning, InputError):
        assert separator != "\t"


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("position", [0, 1, 3])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_quoted_remarks_with_line_breaks_stay_whole(tmp_path, separator, position, quoting):
    remarks = ["two\nlines", 'a "word", then; more', "tab\there", "wet, cold\n\nwind, rain, hail, fog", "dry"]
    rows = [["id", "count", "lat"], *([i, i % 3, 50.25 + i] for i in range(5))]
    for row, remark in zip(rows, ["remark", *remarks], strict=True):
        row.insert(position, remark)
    csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting).writerows(rows)
    (tmp_path / "t.csv").write_bytes(text.getvalue().encode())
    assert read_table(tmp_path / "t.csv").remark.tolist() == remarks


def test_rows_taken_for_titles_are_announced(tmp_path):
    (tmp_path / "t.csv").write_text("site,,x,y\nA,reef,lost,lost\nB,bay,1.5,2\nC,bay,2.5,3\nD,bay,3.5,4\n")
    with pytest.warns(DataWarning, match="left out as titles"):
        read_table(tmp_path / "t.csv")
