"""The readers give the table that was saved, or say why they can't."""

import gzip
import io
import itertools
import os
import re
import unicodedata
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist, squareform

from edm_notes import InputError, InputWarning, read_distances
from edm_notes.files import read_anchors, read_correlation, read_features, write_table
from edm_notes.files._sources import worksheet_text

READERS = [read_distances, read_anchors, read_correlation, read_features]
TOWNS = ["Zürich", "São Paulo", "Oslo", "Malmö", "Bern", "Graz", "Porto"]
POINTS = np.random.default_rng(0).random((7, 2)) * 2500
TABLE = pd.DataFrame(squareform(pdist(POINTS)).round(2), TOWNS, TOWNS)
PAIRS = pd.DataFrame(
    [(a, b, TABLE.loc[a, b]) for a, b in itertools.combinations(TOWNS, 2)],
    columns=["a", "b", "distance"],
)
ANCHORS = pd.DataFrame(POINTS.round(2) - 500, TOWNS, ["x", "y"]).rename_axis("id")
CORRELATION = pd.DataFrame(np.corrcoef(TABLE).round(3), TOWNS, TOWNS)


def read(text, reader=read_distances, **options):
    return reader(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def framed(result):
    if isinstance(result, pd.DataFrame):
        return result
    return pd.DataFrame(result.to_matrix(), result.labels, result.labels)


def assert_same(result, expected):
    result = framed(result)
    assert list(result.index) == list(expected.index)
    np.testing.assert_allclose(result, expected, rtol=1e-12)


# Real files


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("PCoA_sample_data", {"sep": r"\s+", "header": None}),
        ("PCoA_sample_data_3", {"sep": "\t", "index_col": 0}),
        ("moving_pictures_dm.tsv", {"sep": "\t", "index_col": 0}),
        ("mantel_veg_dm_vegan.txt", {"sep": "\t", "header": None}),
        ("eurodist.csv", {"header": None}),
        ("ekman.csv", {}),
    ],
)
def test_real_matrices(shared_data, name, how):
    expected = pd.read_csv(shared_data / "tables" / name, **how)
    assert_same(read_distances(shared_data / "tables" / name), expected.set_axis(expected.columns))


def test_real_lists(shared_data):
    files = dict.fromkeys((shared_data / "ranging").glob("*_edges.csv"), (",", 0))
    files[shared_data / "tables/amazon_column.dist"] = (" ", None)
    files[shared_data / "tables/mash_m2_k31.tab"] = ("\t", None)
    assert len(files) == 8
    for path, (separator, header) in files.items():
        a, b, distance = pd.read_csv(path, sep=separator, header=header).to_numpy(object).T[:3]
        table = framed(read_distances(path))
        assert set(table.index) == {*a, *b}
        found = table.to_numpy()[table.index.get_indexer(a), table.index.get_indexer(b)]
        np.testing.assert_allclose(found, distance.astype(float), rtol=1e-12)


def test_real_phylip(shared_data):
    path = shared_data / "tables/phylip_dm_valid_lt.dist"
    table, rows = framed(read_distances(path)), list(map(str.split, path.read_text().splitlines()))
    assert list(table.index) == [row[0] for row in rows[1:]]
    for name, *values in rows[1:]:
        assert list(table.loc[name].iloc[: len(values)]) == list(map(float, values))


def test_real_anchors_and_correlations(shared_data):
    for path in (shared_data / "ranging").glob("*_truth.csv"):
        assert_same(read_anchors(path), pd.read_csv(path, index_col=0))
    for path in (shared_data / "correlation").glob("*.csv"):
        assert_same(read_correlation(path), pd.read_csv(path, header=None))


def test_morse_is_refused_as_similarities(shared_data):
    with pytest.raises(InputError, match="similarities"):
        read_distances(shared_data / "tables/morse.csv")


# Every way to lay out a matrix

KEPT = {
    "square": lambda i, j: True,
    "square, blank diagonal": lambda i, j: i != j,
    "lower": lambda i, j: j <= i,
    "strictly lower": lambda i, j: j < i,
    "upper": lambda i, j: j >= i,
    "strictly upper": lambda i, j: j > i,
}


def layouts(shape, names, values):
    """The text of a matrix with each kind of header, margin, filling and separator."""
    n, kept = len(values), KEPT[shape]
    fillings = [(",", ""), (",", "NA"), (" ", "NA"), ("\t", "0")]
    fillings += [(" ", None), (",", None)] if "square" not in shape else []
    corners = ["", "id", "short", None]
    for (separator, filling), side, corner in itertools.product(fillings, (True, False), corners):
        if not side and corner in ("", "id"):
            continue
        rows = [[str(values[i, j]) if kept(i, j) else filling for j in range(n)] for i in range(n)]
        rows = [[name] * side + row for name, row in zip(names, rows, strict=True)]
        if corner is not None:
            rows.insert(0, [corner] * (corner != "short") + names)
        lines = (separator.join(cell for cell in row if cell is not None) for row in rows)
        yield "\n".join(lines), side or corner is not None


@pytest.mark.parametrize("shape", KEPT)
@pytest.mark.parametrize("n", [3, 4, 7])
def test_matrix_layouts_with_names(shape, n):
    names, values = ["P", "Q2", "NA", "007", "far", "g", "h"][:n], TABLE.to_numpy()[:n, :n]
    for text, labelled in layouts(shape, names, values):
        result = read(text)
        assert list(result.labels) == (names if labelled else list(range(n))), text
        assert np.array_equal(result.to_matrix(), values), text


@pytest.mark.parametrize("shape", KEPT)
@pytest.mark.parametrize("names", [[0, 1, 2, 3, 4], [1, 2, 3, 4, 5], [30, 12, 7, 41, 5]])
@pytest.mark.parametrize("kind", [float, int])
def test_matrix_layouts_with_numbers_for_names_are_never_misread(shape, names, kind):
    values = TABLE.to_numpy()[:5, :5].astype(kind)
    for text, labelled in layouts(shape, list(map(str, names)), values):
        try:
            result = read(text)
        except InputError as error:
            assert shape != "square" and "=True" in str(error), text
        else:
            assert list(result.labels) == (names if labelled else list(range(5))), text
            assert np.array_equal(result.to_matrix(), values), text


def triangle(values, lower):
    return [list(map(str, row[:i] if lower else row[i + 1 :])) for i, row in enumerate(values)]


@pytest.mark.parametrize("kind", [float, int])
@pytest.mark.parametrize(
    ("option", "lower"), [("row_labels", True), ("row_labels", False), ("header", False)]
)
def test_the_named_option_settles_a_triangle_with_numbers_for_names(kind, option, lower):
    names, values = ["30", "12", "7", "41", "5"], TABLE.to_numpy()[:5, :5].astype(kind)
    rows = triangle(values, lower)
    beside = [[name, *row] for name, row in zip(names, rows, strict=True)]
    text = "\n".join(map(",".join, [names, *rows] if option == "header" else beside))
    with pytest.raises(InputError, match=f"{option}=True or {option}=False"):
        read(text)
    assert_same(read(text, **{option: True}), pd.DataFrame(values, list(map(int, names))))
    assert len(read(text, header=False, row_labels=False)) == 6


@pytest.mark.parametrize("lower", [True, False])
@pytest.mark.parametrize("power", [1, 2])
def test_bare_triangles_of_whole_numbers_are_read(lower, power):
    rng = np.random.default_rng(0)
    for n in [4, 5, 6, 8, 12, 40] * 5:
        values = (squareform(pdist(1000 * rng.random((n, 2)))) ** power).round().astype(int)
        text = "\n".join(" ".join(row) for row in triangle(values, lower) if row)
        assert np.array_equal(read(text).to_matrix(), values), text


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ('"","A","B","C"\n"A",0,3,4\n"B",3,0,5\n"C",4,5,0', "ABC"),  # write.csv
        ('"A" "B" "C"\n"A" 0 3 4\n"B" 3 0 5\n"C" 4 5 0', "ABC"),  # write.table
        ('"","A","B","C"\n"1",0,3,4\n"2",3,0,5\n"3",4,5,0', "ABC"),
        ('"","V1","V2","V3"\n"A",0,3,4\n"B",3,0,5\n"C",4,5,0', "ABC"),
        (",X1,X2,p.q\n1,0,3,4\n2,3,0,5\np-q,4,5,0", ["1", "2", "p-q"]),
        ("  A B\nB 3  \nC 4 5", "ABC"),  # print(dist(x))
        ("  1 2\n2 3  \n3 4 5", [1, 2, 3]),
        (",B,C\nA,3,4\nB,,5", "ABC"),
        (",a,b,d\na,0,3,4\nb,3,0,5\nd,4,5,0", "abd"),
        ("A,B,C\n0,3,4\n3,0,5\n4,5,0", "ABC"),
        ("A,B,D\n0,3,4\n3,0,5\n4,5,0", "ABD"),
        ("a,b,d,w\n1,2,3,1\n1,3,4,1\n2,3,5,2", [1, 2, 3]),
        (",1,2,3\nA,0,3,4\nB,3,0,5\nC,4,5,0", "ABC"),
        ("a,b,distance,note\nA,B,3,#4\n#A,D,9,\nA,C,4,\nB,C,5,", "ABC"),
        (",C,A,B\nA,4,0,3\nB,5,3,0\nC,0,4,5", "ABC"),
        ("#SampleID\tA\tB\tC\nA\t0\t3\t4\nB\t3\t0\t5\nC\t4\t5\t0", "ABC"),
        (",#1,#2,#3\n#1,0,3,4\n#2,3,0,5\n#3,4,5,0", ["#1", "#2", "#3"]),
        (
            "| | A | B | C |\n|--|--|--|--|\n| A | 0 | 3 | 4 |\n| B | 3 | 0 | 5 |\n| C | 4 | 5 | 0 |",
            "ABC",
        ),
        ("   3\nA 0 3\n 4\nB 3 0\n 5\nC 4 5\n 0", "ABC"),  # PHYLIP
        ("3\nTaxon 1   \nTaxon 2   3\nTaxon 3   4 5", ["Taxon 1", "Taxon 2", "Taxon 3"]),
        ("3\nabcdefghij0 3 4\nB         3 0 5\nC         4 5 0", ["abcdefghij", "B", "C"]),
        ("\t3\n1\n2\t3\n3\t4\t5", [1, 2, 3]),
        ("3\nA 3 4\nB 5\nC", "ABC"),
        ('"a" "b" "d"\n"1" "A" "B" 3\n"2" "A" "C" 4\n"3" "B" "C" 5', "ABC"),  # lists of pairs
        (",u,v,length\n0,7,8,3\n1,7,9,4\n2,8,9,5", [7, 8, 9]),
        ("a,b,distance\n0,1,3\n0,2,4\n1,2,5", [0, 1, 2]),
        ("1 2 3\n1 3 4\n2 3 5", [1, 2, 3]),
        ("# distance a b\n3e+00 1.000e+00 2.000e+00\n4e+00 1.0 3.0\n5e+00 2.0 3.0", [1, 2, 3]),
        ("Var1,Var2,value\nA,A,0\nB,A,3\nC,A,4\nA,B,3\nC,B,5", "ABC"),
        ("time,node1,node2,range_m\n1,1,2,3\n2,1,3,4\n3,2,3,5", [1, 2, 3]),
        ("Von;Nach;Entfernung\nA;B;3,0\nA;C;4\nB;C;5", "ABC"),
        ("A,B,NA\nA,B,3\nA,C,4\nB,C,5", "ABC"),
        ("Year,2022\nRun,3\na,b,distance\nA,B,3\nA,C,4\nB,C,5", "ABC"),
        ("Ranges of the third run\nA B 3\nA C 4\nB C 5", "ABC"),
        ("a,b,squared distance\nA,B,9\nA,C,16\nB,C,25", "ABC"),
        ("a,b,min,max\nA,B,2,4\nA,C,4,4\nB,C,1,9", "ABC"),
        ("007,NA,3\n007,7,4\nNA,7,5", ["007", "NA", "7"]),
    ],
)
def test_as_other_programs_write(text, labels):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*under 'time' are not used")
        assert_same(read(text), pd.DataFrame(squareform([3, 4, 5]), list(labels)))


@pytest.mark.parametrize(
    ("text", "n"),
    [("0", 1), (",A\nA,0", 1), ("0,5\n5,0", 2), ("A,B,5", 2), (",0,1\n0,0,5\n1,5,0", 2)],
)
def test_one_or_two_points(text, n):
    assert np.array_equal(read(text).to_matrix(), 5 - 5 * np.eye(n))


def test_a_bare_square_under_its_size():
    assert np.array_equal(
        read("7\n" + TABLE.to_csv(sep=" ", header=False, index=False)).to_matrix(), TABLE
    )


# Every way to save a table


def decimal_commas(text):
    return text.replace(",", ";").replace(".", ",")


def grouped(text, mark):
    cells = [line.split(";") for line in decimal_commas(text).split("\n")]
    long = [[c[0] + mark + c[1:] if c[:4].isdigit() else c for c in row] for row in cells]
    return "\n".join(map(";".join, long))


def in_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def in_lines(change):
    return lambda text: "\n".join(map(change, text.splitlines()))


def workbook(text):
    book = openpyxl.Workbook()
    book.active.append(["Notes on", 2022])
    sheet = book.create_sheet("data")
    sheet.append([])
    for line in text.splitlines():
        sheet.append([None, *(float(c) if c[-1:].isdigit() else c for c in line.split(","))])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


SAVINGS = {
    "as it is": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "accents apart": lambda text: unicodedata.normalize("NFD", text),
    "gzip": lambda text: gzip.compress(text.encode()),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n", 3) + "  \n,,\n,,\n",
    "comments": lambda text: "# Source: a, b, c\n" + text.replace("\n", "\n# 1, 2\n", 3),
    "title": lambda text: "Survey, 2022\n,,\n" + text,
    "group names": lambda text: "Details,,Values\n" + text,
    "units": in_header(lambda line: line + "\n" + ",(m)" * line.count(",")),
    "fence": lambda text: f"```csv\n{text}```",
    "declared separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "decimal commas": decimal_commas,
    "thousands points": lambda text: grouped(text, "."),
    "thousands spaces": lambda text: grouped(text, "\xa0"),
    "capital header": in_header(str.upper),
    "spaces": lambda text: text.replace(",", " , "),
    "quotes": in_lines(lambda line: '"' + line.replace(",", '","') + '"'),
    "trailing separator": in_lines(lambda line: line + ","),
    "remarks": in_lines(lambda line: line + ",checked"),
    "columns reversed": in_lines(lambda line: ",".join(line.split(",")[::-1])),
    "workbook": workbook,
}
SAMPLES = {
    "matrix": (read_distances, TABLE.to_csv(lineterminator="\n"), TABLE),
    "pairs": (read_distances, PAIRS.to_csv(index=False, lineterminator="\n"), TABLE),
    "anchors": (read_anchors, ANCHORS.to_csv(lineterminator="\n"), ANCHORS),
    "correlation": (read_correlation, CORRELATION.to_csv(lineterminator="\n"), CORRELATION),
}


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("saving", SAVINGS)
def test_saved_again(sample, saving):
    reader, text, expected = SAMPLES[sample]
    assert_same(read(SAVINGS[saving](text), reader), expected)


@pytest.mark.parametrize("sample", SAMPLES)
def test_guesses_that_are_announced(sample):
    reader, text, expected = SAMPLES[sample]
    with pytest.warns(InputWarning, match="encoding="):
        assert_same(read(text.encode("cp1252"), reader), expected)
    assert_same(read(text.encode("mac-roman"), reader, encoding="mac-roman"), expected)
    for foot in ("Total,,9000.5", "Source: the 2022 survey"):
        with pytest.warns(InputWarning, match="left out"):
            assert_same(read(text + foot, reader), expected)


def test_a_label_in_another_case():
    text = SAMPLES["pairs"][1].replace("Oslo", "OSLO", 1)
    with pytest.warns(InputWarning, match="match_case"):
        assert_same(read(text), TABLE)
    assert len(read(text, match_case=True)) == 8
    assert len(read("abc,ABC,1\nabc,x,2")) == 3


# Mistakes and doubts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a,b,distance\n", "no rows"),
        ("a,b,distance\nA,B,about 3\nA,C,4", r"line 2, column 3 \(distance\): 'about 3'"),
        ("A,B,about 3\nA,C,4\nB,C,5", "line 1, column 3: 'about 3'"),
        ("a,b,distance\nA,B,3 m\nA,C,4 m", "line 2, column 3"),
        ('a,b,distance\n"A\nA",B,3\n\n# note\nA,C,#DIV/0!', "line 6, column 3"),
        ("a,b,distance\nA,B,3,5\nB,C,4,5", "line 2, column 4"),
        ("a,b,distance\nA,B,3\n,C,4", "line 3, column 1 .*missing"),
        ("A B 3\nA 4\nB C 5", "line 2, column 3"),
        ('a,b,distance\n"A,B,3\n"A,C,4\nB,C,5', "line 2.*quotation"),
        ("a;b;distance\nA;B;3,5\nA;C;4.5\nB;C;5,5", "line 3.*decimal mark"),
        ("a,b,distance,sd\nA,B,3,0.1\nA,C,4,0", "line 3, column 4"),
        ("a,b,dist (m),upper (km)\nA,B,3,4", "units"),
        ("a,b,similarity\nA,B,0.3\nA,C,0.4", "columns="),
        ("id,x,y\nA,0.5,1\nB,2.5,3\nC,4,1\nD,3,3\nE,1,1", "two columns of labels"),
        ("1,0.5,0.2\n0.5,1,0.3\n0.2,0.3,1", "similarities"),
        ("9,1,2\n1,9,3\n2,3,9", "similarities"),
        ("1\n0.5,1\n0.2,0.3,1", "similarities"),
        (",A,B,C\nA,0,3,4\nB,3,0,5", "no row is named 'C'"),
        (",A,B,C\nA,0,3,4\nB,3,0,5\nG,4,5,0", "no column is named 'G'"),
        (",A,B,C\nA,0,3,4\nA,3,0,5\nC,4,5,0", "line 3, column 1"),
        (",A,B,C\nA,0,3,4\nB,3,0\nC,4,5,0", "line 3"),
        ("0 1.5 2 3\n1.5 0 4 5\n2 4 0 6", "3 rows and 4 columns"),
        ("4\nA\nB 3\nC 4 5", "PHYLIP"),
        ("a,b,distance\nA,B,True\nA,C,False", "line 2, column 3"),
        ('{"a":1,"b":[1,2,3]}', "JSON"),
        (b"\xd0\xcf\x11\xe0\0\0", r"\.xls"),
        (b"PK\x03\x04\0\0", "workbook"),
        (gzip.compress(b"A,B,3", mtime=0)[:-5], "Can't read"),
    ],
)
def test_mistakes_are_located(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "distances"),
    [
        ("0,3,4\n3,0,5\n4,5,0", {"layout": "matrix"}, [3, 4, 5]),
        ('A,B,"1,234"\nA,C,987\nB,C,"2,000"', {"decimal": "."}, [1234, 987, 2000]),
        ("A;B;1.234\nA;C;987\nB;C;2.000", {"decimal": ","}, [1234, 987, 2000]),
        ("source,target,weight\nA,B,3", {"columns": {"distance": "weight"}}, [3]),
        ("A B 0.1 3\nA C 0.1 4\nB C 0.1 5", {"columns": {"distance": 4, "sd": 3}}, [3, 4, 5]),
        (",3,4\n3,,5\n4,5,", {"header": False}, [3, 4, 5]),
        ("1\n2,3\n3,4,5", {"row_labels": True}, [3, 4, 5]),
        ("tag,A1,A2\nT1,3.5,4.5", {"layout": "groups"}, [3.5, 4.5, np.nan]),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, options, distances):
    with pytest.raises(InputError, match=f"{next(iter(options))}="):
        read(text)
    np.testing.assert_array_equal(read(text, **options).to_matrix(), squareform(distances))


def test_weights_and_bounds():
    text = "Upper,From,To,Std. dev. (cm),Range [m],lower_bound\n9,A,B,2,3,1\n,A,C,4,5,\n"
    readings = read(text).pairs()
    assert readings.weight.tolist() == [1 / 4, 1 / 16] and readings.value.tolist() == [3, 5]
    assert readings.lower.tolist() == [1, 0] and readings.upper.tolist() == [9, np.inf]


@pytest.mark.parametrize("late", ["007", "a label far longer than the first ones", "Å" * 40])
def test_what_changes_late_in_a_long_file(late):
    text = "a;b;distance\n" + "".join(f"{k};{k + 1};{k % 9 + 1}\n" for k in range(3000))
    table = read(f"{text}\n7;{late};2,5;\n")
    assert table.labels[-1] == late and table.pairs().value[-1] == 2.5 and len(table) == 3002
    for bad, column in (("7;8;far", 3), ("7;8;2;5", 4), ("7;8", 3)):
        with pytest.raises(InputError, match=f"line 3002, column {column}"):
            read(f"{text}{bad}\n1;5;2\n")


@settings(max_examples=100)
@given(st.lists(st.text("0123456789", min_size=1) | st.text("019:/p. -", min_size=1), min_size=2))
def test_labels_keep_their_text_unless_all_are_integers(labels):
    labels = list(dict.fromkeys(["0", "1", *(label.strip(" .") or "p" for label in labels)]))
    text = "a,b,distance\n" + "".join(f"0,{label},1\n" for label in labels[1:])
    found = read(text).labels
    assert list(found) == (
        sorted({int(float(x)) if "." in x else int(x) for x in labels})
        if found.dtype.kind == "i"
        else labels
    )
    assert found.dtype.kind != "i" or not any(re.match(r"0\d", label) for label in labels)


def test_arrays(tmp_path):
    values, path = TABLE.to_numpy(), tmp_path / "table.npy"
    listed = [(i, j, values[i, j]) for i, j in itertools.combinations(range(7), 2)]
    for array in (values, squareform(values), listed):
        np.save(path, array)
        assert np.array_equal(read_distances(path).to_matrix(), values)

    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    np.save(path, np.array([Trap()]))
    for reader in READERS:
        with pytest.raises(InputError, match="pickled"):
            reader(path)
    assert not (tmp_path / "sprung").exists()


def test_worksheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        TABLE.to_excel(book, sheet_name="roads")
        ANCHORS.to_excel(book, sheet_name="anchors")
        PAIRS.assign(distance="=1+1").to_excel(book, sheet_name="formulas", index=False)
    with pytest.warns(InputWarning, match="sheet='anchors'"):
        assert_same(read_distances(path), TABLE)
    assert_same(read_anchors(path, sheet="anchors"), ANCHORS)
    with pytest.raises(InputError, match="line 2, column 3"):
        read_distances(path, sheet="formulas")
    with pytest.raises(InputError, match="only roads, anchors"):
        read_distances(path, sheet="rails")


def test_anchors():
    assert_same(
        read(ANCHORS.set_axis([0, 1], axis=1).rename_axis(None).to_csv(), read_anchors), ANCHORS
    )
    assert read("1 0.5 2\n2 3 4", read_anchors).loc[2].tolist() == [3, 4]
    matched = read("id,x,y\n1,0,0\n2,3,4", read_anchors, labels=["T", "1", "2"])
    assert list(matched.index) == ["1", "2"]
    for text, message in [
        ("x,y\n0,0\n3,4", "labels"),
        ("0.5,0\n3.5,4", "labels"),
        ("id,lat,lon\nA,59.9,10.7", "degrees"),
        ("id,x,y\nA,0,0\nA,3,4", "line 3"),
        ("id,x,z\nA,0,0", "each axis"),
        ("id,x,y\nA,1,5,2,5", "beyond the last column"),
        ("A,0.5,oops\nB,1,2\nC,3,4", "line 1"),
    ]:
        with pytest.raises(InputError, match=message):
            read(text, read_anchors)


@pytest.mark.parametrize(
    ("text", "first_row"),
    [
        ("1\n.5 1\n.2 .3 1", [1, 0.5, 0.2]),
        (".5\n.2 .3", [1, 0.5, 0.2]),
        ("1\n1.2 1\n.3 .2 1", [1, 1.2, 0.3]),
        ("4\n1 9\n2 3 5", [4, 1, 2]),
        ("1,.5,nan\n.5,1,nan\nnan,nan,nan", [1, 0.5, np.nan]),
        (",A,B\nA,100%,50%\nB,50%,100%", [1, 0.5]),
    ],
)
def test_correlations(text, first_row):
    np.testing.assert_array_equal(read(text, read_correlation).iloc[0], first_row)


@pytest.mark.parametrize("row", [2**16 - 2, 2**16 - 1, 2**16])
def test_a_long_row_is_seen_where_the_parser_pauses(row):
    with pytest.raises(InputError, match=f"line {row + 2}, column 4"):
        read("a,b,distance\n" + "1,2,3\n" * row + "1,3,2,5\n" + "2,3,4\n" * 9)


@pytest.mark.parametrize("size", [1, 3, 7, 20])
@pytest.mark.parametrize(
    "odd", ["7,8,1.5", "", '"p\nq",8,2', '"p,q",8,NA', '5" nail,8,1', "7, 8, 2"]
)
def test_where_a_text_is_cut_into_pieces_changes_nothing(size, odd, monkeypatch):
    lines = [f"{k},{k + 1},{k}.25" for k in range(10, 40)]
    text = "\n".join(["a,b,distance", *lines[:17], odd, *lines[17:]])
    whole = read(text)
    monkeypatch.setattr("edm_notes.files._tables._PIECE", size)
    cut = read(text)
    assert cut.labels.equals(whole.labels)
    np.testing.assert_array_equal(cut.to_matrix(), whole.to_matrix())


def test_a_long_row_is_seen_at_the_start_of_a_piece(monkeypatch):
    monkeypatch.setattr("edm_notes.files._tables._PIECE", 1)
    with pytest.raises(InputError, match="line 702, column 4"):
        read("a,b,distance\n" + "1,2,3\n" * 700 + "1,3,2,5\n" + "2,3,4\n" * 9)


def test_features():
    frame = pd.DataFrame(np.random.default_rng(1).random((6, 3)))
    frame.iloc[2, 1] = np.nan
    named = frame.set_axis(list("pqr"), axis=1)
    for text in (frame.to_csv(), named.to_csv(), frame.to_csv(header=False, index=False)):
        assert_same(read(text, read_features), frame)
    with pytest.warns(InputWarning, match="'species'"):
        assert_same(read(named.assign(species="iris").to_csv(index=False), read_features), frame)
    for option, text in (
        ("header", frame.to_csv(index=False)),
        ("row_labels", frame.to_csv(header=False)),
    ):
        with pytest.raises(InputError, match=f"{option}="):
            read(text, read_features)
        assert_same(read(text, read_features, **{option: True}), frame)


# Whatever the text

PIECES = [
    *',;\t |\n\n\n\r"#-.0011234AB\0é',
    "NA",
    "inf",
    "1e999",
    "a,b,distance",
    "id",
    "Total",
    "3\n",
]


@st.composite
def damaged(draw):
    text = draw(
        st.sampled_from([text[:200] for _, text, _ in SAMPLES.values()] + ["3\nA\nB 3\nC 4 5"])
    )
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(PIECES)) + text[at + draw(st.integers(0, 9)) :]
    return text


@settings(max_examples=250)
@given(st.one_of(damaged(), st.lists(st.sampled_from(PIECES)).map("".join), st.text(), st.binary()))
def test_data_or_an_input_error_whatever_the_text(text):
    for reader in READERS:
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                result = framed(read(text, reader))
        except InputError:
            continue
        assert result.size and result.index.is_unique and (result.dtypes == np.float64).all()


# Writing

LABELS = ["007", "NA", "=A1", "$x$", "<b>", "-1+1", "@x", "'=A1", "'t", "#1", 'a,"b"', "+3"]


@pytest.mark.parametrize("name", ["t.csv", "t.tsv", "t.CSV.gz", "t.xlsx"])
def test_labels_come_back(tmp_path, name):
    points = np.random.default_rng(2).random((len(LABELS), 2))
    table = pd.DataFrame(squareform(pdist(points)), LABELS, LABELS)
    write_table(table, tmp_path / name)
    assert_same(read_distances(tmp_path / name), table)
    assert os.listdir(tmp_path) == [name]


def test_labels_stay_text_in_spreadsheets(tmp_path):
    table = pd.DataFrame({"=b": ["=A1", "@x"], "d": [-1.5, 2]}, ["+A1", "<b>"])
    write_table(table, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "id,'=b,d\n'+A1,'=A1,-1.5\n<b>,'@x,2.0\n"
    write_table(table, tmp_path / "t.xlsx")
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "t.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"} and cells[4].value == "=A1"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "t.npy").write_text("old")
    with pytest.raises(InputError, match="only numbers"):
        write_table(PAIRS, path)
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["t.npy"]
    with pytest.raises(InputError, match="Can't write"):
        write_table(PAIRS, tmp_path / "absent" / "t.csv")


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_every_digit_and_infinity_come_back(tmp_path, name):
    ids = [7, 10**15 + 1, 10**17 + 1, -(10**17) - 1]
    table = pd.DataFrame({"p": [0.1 + 0.2, np.inf, -np.inf, np.nan], "q": 1 / 3}, ids)
    write_table(table, tmp_path / name)
    pd.testing.assert_frame_equal(read_features(tmp_path / name), table, check_exact=True)


def written_cells(table, path):
    write_table(table, path)
    reader = pd.read_excel if path.suffix == ".xlsx" else pd.read_csv
    return reader(path, header=None, dtype=str).fillna("").to_numpy().tolist()


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_labels_of_any_type_are_written_whole(tmp_path, name):
    levels = pd.MultiIndex.from_tuples([("hall", 1), ("yard", 2)], names=["site", None])
    table = pd.DataFrame({"tag": pd.array([2**62 + 1, None], "Int64")}, levels)
    expected = [["site", "id2", "tag"], ["hall", "1", str(2**62 + 1)], ["yard", "2", ""]]
    assert written_cells(table, tmp_path / name) == expected
    zoned = pd.Timestamp("2024-05-01 12:00+02:00")
    assert written_cells(pd.DataFrame({"x": [1]}, [zoned]), tmp_path / name)[1][0] == str(zoned)
    write_table(pd.DataFrame([[0, 2.5], [2.5, 0]], levels, levels), tmp_path / name)
    assert list(read_distances(tmp_path / name).labels) == list(map(str, levels))


def test_a_label_too_long_for_a_cell_is_refused(tmp_path):
    with pytest.raises(InputError, match="too long"):
        write_table(pd.DataFrame({"x": [1]}, ["n" * 40_000]), tmp_path / "t.xlsx")


def edited_workbook(table, **cells):
    table.to_excel(saved := io.BytesIO(), index=table is not PAIRS)
    book = openpyxl.load_workbook(saved)
    for place, value in cells.items():
        book.active[place] = value
        book.active[place].number_format = "0.00"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(
    ("reader", "table", "place"),
    [
        *[(read_distances, PAIRS, place) for place in ("A2", "B9", "C5")],
        *[(read_distances, TABLE, place) for place in ("C1", "A3", "D3")],
        *[(reader, ANCHORS, at) for reader in (read_anchors, read_features) for at in ("A3", "B3")],
        (read_correlation, CORRELATION, "A3"),
    ],
)
def test_a_formula_without_a_value_is_named(reader, table, place):
    with pytest.raises(InputError, match=f"formula with no saved value, in {place}"):
        read(edited_workbook(table, **{place: "=Z1"}), reader)


def test_a_formula_in_a_column_that_is_not_read_does_no_harm():
    formulas = {f"D{k + 2}": f"=C{k + 2}*2" for k in range(len(PAIRS))}
    assert_same(read(edited_workbook(PAIRS, D1="there and back", **formulas)), TABLE)


@pytest.mark.parametrize(("value", "calculated"), [(0, False), (0, True), (5, False)])
def test_a_saved_zero_counts_only_if_the_workbook_was_calculated(value, calculated):
    source = zipfile.ZipFile(io.BytesIO(edited_workbook(PAIRS, C2="=Z1")))
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            part = re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>%d</v>" % value, source.read(name))
            archive.writestr(name, part.replace(b'fullCalcOnLoad="1"', b"") if calculated else part)
    if calculated or value:
        assert read(saved.getvalue()).to_matrix()[0, 1] == value
    else:
        with pytest.raises(InputError, match="formula with no saved value, in C2"):
            read(saved.getvalue())


@pytest.mark.parametrize("stray", [None, " "])
def test_a_blank_cell_in_a_far_corner_adds_no_text(stray):
    saved = edited_workbook(PAIRS, XFD50000=stray)
    assert worksheet_text("", saved, None) == worksheet_text("", edited_workbook(PAIRS), None)
    assert_same(read(saved), TABLE)


def saved_array(array):
    np.save(saved := io.BytesIO(), array)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("content", "reader", "options"),
    [
        *[
            (TABLE.to_csv(), reader, {"sheet": "roads"})
            for reader in (read_distances, read_features)
        ],
        (edited_workbook(TABLE), read_distances, {"separator": ";", "encoding": "cp1251"}),
        (saved_array(TABLE), read_distances, {"columns": {"a": 1}}),
        (saved_array(CORRELATION), read_correlation, {"skip": 1, "header": True}),
        (TABLE.to_csv(), read_distances, {"layout": "matrix", "columns": {"a": 1}}),
        (PAIRS.to_csv(index=False), read_distances, {"row_labels": True}),
        ("3\nA 0 3 4\nB 3 0 5\nC 4 5 0\n", read_distances, {"row_labels": False}),
        (ANCHORS.to_csv(), read_anchors, {"row_labels": False}),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_an_option_that_does_not_fit_the_file_gives_a_warning(content, reader, options):
    with pytest.warns(UserWarning, match=f"{list(options)[-1]}=.* ignored"):
        assert_same(read(content, reader, **options), framed(read(content, reader)))
