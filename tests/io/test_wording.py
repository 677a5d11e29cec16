from arrhythmia_zoo.io.wording import format_table, printable


def test_a_table_lines_up_and_keeps_its_text():
    rows = [["[red]a :smile:", 1], ["心電図", 1000]]
    assert format_table(["name", "n"], rows).splitlines() == [
        "name               n",
        "[red]a :smile:     1",
        "心電図          1000",
    ]


def test_only_what_harms_a_terminal_is_replaced():
    assert printable("a\xa0b\xadc\u200d") == "a\xa0b\xadc\u200d"
    assert printable("\x1b\n\x9b\u2028\u202e\u2066\udcff") == "\ufffd" * 7
