"""A table of labels, as people type it and as spreadsheets save it."""

import pandas as pd
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.label_table import labelled_files, read_label_table


@pytest.fixture
def read(tmp_path):
    for name in (*"abcdef", "#g"):
        (tmp_path / name).touch()

    def read(text, encoding="utf-8"):
        (tmp_path / "labels.csv").write_text(text, encoding=encoding, newline="")
        return read_label_table(tmp_path / "labels.csv")

    return read


def labels(files):
    return {each.path.name: set(each.labels) for each in files}


def people(files):
    return sorted({"".join(each.path.name for each in files if each.patient == one.patient) for one in files})


@pytest.mark.parametrize(
    "column",
    ["patient", "PatientID", "Patient ID", "SubjectID", "subject-no", "MRN", "participant_id", "Pat.Nr", "Patient #"],
)
def test_a_patient_is_one_however_spelt(read, column):
    files = read(f"file,label,{column}\na,x,P1\nb,x, p-01\nc,y,007\nd,y,7\ne,y,7.0\nf,y,70\n")
    assert people(files) == ["ab", "cde", "f"]


def test_rows_that_share_any_identifier_are_one_patient(read):
    assert people(read("file,label,MRN,Patient name\na,x,1,Ann\nb,x,2,ann\nc,y,2,\nd,y,3,Bo\n")) == ["abc", "d"]


@pytest.mark.parametrize("column", ["id", "who", "Case"])
def test_an_unknown_column_that_may_be_the_patient_is_refused(read, tmp_path, column):
    with pytest.raises(az.InputError, match=f"'{column.lower()}'.*rename it to patient"):
        read(f"file,label,{column}\na,x,k1\nb,x,K1\nc,y,k2\nd,y,k3\n")
    assert len(labelled_files(tmp_path / "labels.csv", ["x", "y"])) == 4  # scoring holds nothing out


def test_columns_that_cannot_be_the_patient_are_ignored(read):
    files = read(",file,label,id,age,arm\n0,a,x,1,50,l\n1,b,x,2,50,l\n2,c,y,3,61,r\n3,d,y,4,72,r\n")
    assert [each.patient for each in files] == [""] * 4


def test_a_hash_starts_a_comment_only_where_it_starts_no_name(read):
    assert labels(read("file,label\n# by me, in May\n#g,x\n#end\na,y\n")) == {"#g": {"x"}, "a": {"y"}}
    assert people(read("patient,file,label\n#1,a,x\n# 1,b,x\n#2,c,y\n")) == ["ab", "c"]
    assert labels(read("label,file\n#1,a\n")) == {"a": {"#1"}}


def test_a_label_is_one_class_however_spelt(read, tmp_path):
    files = read('file;label\na;Case\nb;case \nc;Case\nd;1\ne;1.0\nf;"1,0;CASE"\n')
    assert list(labels(files).values()) == [{"Case"}] * 3 + [{"1"}] * 2 + [{"1", "Case"}]
    assert labels(labelled_files(tmp_path / "labels.csv", ["CASE", "1"]))["a"] == {"CASE"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_a_spreadsheet_saves_it(read, encoding):
    text = 'My labels,,,\r\n,,,\r\nFile,Label,Note,\r\na,"Infarkt, älter","two\nlines",\r\n,,,\r\n.\\b,x;y,,\r\n'
    assert labels(read(text, encoding)) == {"a": {"Infarkt, älter"}, "b": {"x", "y"}}


def test_a_dataframe_and_what_pandas_saves_of_it(read, tmp_path):
    frame = pd.DataFrame({"file": [tmp_path / name for name in "abc"], "label": [["x", "y, z"], [], [1.0]]})
    frame = frame.set_index(pd.Index([4, 4, 5], name="PatientID"))
    for files in (read_label_table(frame), read(frame.to_csv())):
        assert labels(files) == {"a": {"x", "y, z"}, "b": set(), "c": {"1"}} and people(files) == ["ab", "c"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,label\na,x\nb,\n", "Row 3 .* no label"),
        ("file,label\na,x\nb\n", "Row 3 .* no label"),
        ("file,label\na,#N/A\n", "Row 2 .* no label"),
        ("file,label\na,x,y\n", "Row 2 .* more cells"),
        ("file,label,\na,x,y\n", "Row 2 .* more cells"),
        ("file,label,patient\na,x,y,p1\n", "Row 2 .* more cells"),
        ("file,label,label\na,x,y\n", "two columns named label"),
        ('file,label\na,x\nb,y\nc,"x, y"\n', "Row 4 .* one label or several"),
        ('file,label\na,"x\nb,y\nc,y\n', "Row 2 .* quote"),
        ("file,label,patient\na,x,NA\n", "Row 2 .* no patient"),
        ("file,label\n#a,x\n", "Row 2 .* no recording"),
    ],
)
def test_what_is_ambiguous_is_refused_by_its_row(read, text, message):
    with pytest.raises(az.InputError, match=message):
        read(text)
