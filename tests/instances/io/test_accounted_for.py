"""Headers, cells, rows and columns are understood whole, or the reader says that they are not."""

import datetime
import io
import random

import pandas as pd
import pytest

import jaxsched as js
from tests.files import workbook, zipped
from tests.instances.io.test_exports import attempt
from tests.instances.io.test_never_silent import MACHINES, clean_table


def read(content, **arguments):
    """Returns the shop or None, and all messages in one text."""
    file = io.StringIO(content) if isinstance(content, str) else content
    shop, messages = attempt(io.BytesIO(file) if isinstance(file, bytes) else file, **arguments)
    return shop, "\n".join(messages)


def seconds(shop):
    in_unit = {"seconds": 1, "minutes": 60, "hours": 3600}[shop.unit]
    return (shop.durations.max(axis=1) * in_unit / 10**shop.decimals).tolist()


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Run time (min/100 pcs)", "5", 600),
        ("Run time (h per 1,000)", "5", 3600),
        ("Run time (s per dozen)", "6", 100),
        ("Stückzeit (min je 100 Stück)", "5", 600),
        ("Time per piece (0.01 h)", "5", 36_000),
        ("Time per piece (1/100 min)", "5", 600),
        ("Pieces per hour", "400", 1800),
        ("Output (pcs/min)", "8", 1500),
        ("Rate (per hour)", "50", 14_400),
        ("Total time (P50, min)", "5", 300),
        ("Total time / min", "5", 300),
        ("Total time (min per batch)", "5", 300),
        ("Total time (mm:ss)", "12:30", 750),
        ("Total time (minutes)", "12:30.5", 750.5),
        ("Total time (h)", "12:30", 45_000),
        ("Total time (h:mm)", "12:30", 45_000),
        ("Total time (min)", "1:30:00", 5400),
        ("Total time", "1d 2h", 93_600),
        ("Total time", "2 hours and 5 minutes", 7500),
        ("Total time", "0:00:01.25", 1.25),
        ("Total time", "PT36H00M00S", 129_600),
    ],
)
def test_a_header_and_its_cell_are_read_whole(header, cell, expected):
    content = f'Job,Machine,Qty,"{header}"\nA,Saw,200,{cell}'
    shop, _ = read(content, columns={"duration": header})
    assert (seconds(shop), shop.cautions) == ([expected], ())


@pytest.mark.parametrize(
    ("header", "left", "answer"),
    [
        ("Time (min/kg)", "'per kg'", {"time_per": "step"}),
        ("Time (min per metre)", "'per metre'", {"time_per": "step"}),
        ("Time (h/day)", "'per day'", {"time_per": "step"}),
        ("Time (15 min slots)", "'15'", {"unit": "minutes"}),
        ("Time (min x 100)", "'100'", {"unit": "minutes"}),
        ("Time (h or min)", "'hours and minutes'", {"unit": "minutes"}),
    ],
)
def test_what_is_left_of_a_header_is_asked_and_then_stays_with_the_plan(header, left, answer):
    content = f'Job,Machine,"{header}"\nA,Saw,5'
    shop, question = read(content)
    assert (shop, f"line 1: {left} in" in question) == (None, True)
    shop, _ = read(content, **answer, strict=True)
    assert shop.durations.tolist() == [[5]]
    assert [left in caution for caution in shop.cautions] == [True]


@pytest.mark.parametrize(
    ("header", "pieces", "is_in_doubt"),
    [
        ("Qty (1,000 pcs)", 2000, False),
        ("Qty ('000)", 2000, False),
        ("Qty (x100)", 200, False),
        ("Qty (dozens)", 24, False),
        ("Qty (per order)", 2, False),
        ("Qty (per box)", 2, True),
        ("Qty (6 each)", 2, True),
    ],
)
def test_a_quantitys_header_is_read_whole(header, pieces, is_in_doubt):
    shop, _ = read(f'Job,Machine,"{header}",Time per piece (s)\nA,Saw,2,1', strict=True)
    assert (seconds(shop), len(shop.cautions)) == ([pieces], is_in_doubt)


@pytest.mark.parametrize(
    "content",
    [
        "Job,Machine,Hours,Due (h from 06:00)\nA,Saw,5,8",
        "Job,Step,Saw (min/100),Mill (min/100)\nA,1,5,-\nA,2,-,3",
    ],
)
def test_other_headers_that_say_more_than_a_unit_are_in_doubt(content):
    shop, message = read(content, strict=True)
    assert (shop.durations[0, 0], "not understood" in message) == (5, True)


def test_a_clock_among_plain_minutes_is_in_doubt():
    shop, message = read("Job,Machine,Minutes\nA,Saw,45\nB,Saw,1:30")
    assert (seconds(shop), "1:30 is taken as hours and minutes" in message) == ([2700, 5400], True)


def test_a_cycle_takes_its_time_however_few_cavities_are_filled():
    shop, _ = read("Job,Machine,Qty,Cavities,Cycle time (s)\nA,Press,10,4,30\nB,Press,10,,30")
    assert seconds(shop) == [90, 300]


@pytest.mark.parametrize(
    "header", ["Setup,Setup UoM,Run,Run unit,Wait,Wait unit", "Setup,Unit,Run,Unit,Wait,Unit"]
)
def test_each_time_has_its_own_unit(header):
    shop, _ = read(f"Job,Machine,{header}\nA,Saw,1,h,30,min,2,h\nA,Mill,5,min,1,h,,")
    assert (seconds(shop), shop.cautions) == ([5400, 3900], ())
    assert shop.constraints.waits.tolist() == [120, 0]


@pytest.mark.parametrize("separator", ",\t;|")
@pytest.mark.parametrize("times", [("75", "2.880"), ("450", "1.125")])
def test_a_point_among_whole_numbers_is_asked_with_any_separator(separator, times):
    rows = ["Job Machine Minutes", *(f"A Saw {time}" for time in times)]
    assert "could mean" in read("\n".join(rows).replace(" ", separator))[1]


def test_small_whole_numbers_show_a_point_to_be_decimal():
    assert seconds(read("Job,Machine,Minutes\nA,Saw,3\nA,Saw,1.125")[0]) == [180, 67.5]


@pytest.mark.parametrize(
    ("labels", "order"),
    [
        ("1.10 1.9 1.1", [3, 2, 1]),
        ("1.25 2 1.5", [1, 3, 2]),
        ("1.10 1.05 1.20", [2, 1, 3]),
        ("1.9 1.11", None),
    ],
)
def test_a_steps_number_is_an_outlines_or_a_decimal(labels, order):
    rows = [f"A,{label},Saw,{time}" for time, label in enumerate(labels.split(), 1)]
    shop, _ = read("\n".join(["Job,Step,Machine,Time", *rows]))
    assert (shop and shop.durations[:, 0].tolist()) == order


@pytest.mark.parametrize(
    ("content", "question", "answer", "jobs"),
    [
        (
            "Order,Line,Step,Machine,Time\n7,1,10,M1,5\n7,1,20,M2,6\n7,2,10,M2,7\n7,2,20,M1,8",
            "'Line' is '1' in one row and '2' in another",
            {"columns": {"job": "Order+Line"}},
            [[{0: 5}, {1: 6}], [{1: 7}, {0: 8}]],
        ),
        (
            "Job,Folge,Process,Machine,Time\nA,2,Turn,M1,5\nA,1,Turn,M2,6\nB,1,Drill,M1,7",
            "'Folge' could number the steps",
            {"columns": {"operation": "Folge"}},
            [[{1: 6}, {0: 5}], [{0: 7}]],
        ),
        (
            "Job,Machine,Time,Takes\nA,M1,5,Film\nA,M1,5,Glue\nA,M2,6,Film\nA,M2,6,Core",
            "repeats the machine and the time of line 2, with another 'Takes'",
            {"rows": "repeats"},
            [[{0: 5}, {1: 6}]],
        ),
    ],
)
def test_a_column_that_contradicts_the_rows_is_asked_about(content, question, answer, jobs):
    shop, message = read(content)
    assert (shop, question in message) == (None, True)
    assert read(content, **answer)[0] == js.Instance.from_jobs(jobs)


def test_numbers_about_lots_are_no_machines():
    content = "Code,Time,Min lot,Max lot\nJ1-O1,5,0,50\nJ1-O2,7,10,0\nJ2-O1,3,0,20"
    assert "cannot tell what the columns" in read(content)[1]
    assert read(content, format="matrix")[0] is None


@pytest.mark.parametrize(
    ("content", "jobs"),
    [
        (
            "Job,Op1 machine,Op1 time,Op2 machine,Op2 time\nA,M2,5,M1,6\nB,M1,7,,",
            [[{1: 5}, {0: 6}], [{0: 7}]],
        ),
        (
            "Job,Step,Machine,Time,Machine,Time\nA,1,M1,5,M2,6\nA,2,M2,7,-,-",
            [[{0: 5, 1: 6}, {1: 7}]],
        ),
        ("Job,Machine 1,Time 1,Machine 2,Time 2\nA,M1,5,M2,6\nA,M2,7,,", None),
        ("Time 2,Machine 2,Job,Machine 1,Time 1\n6,M1,A,M2,5", [[{1: 5}, {0: 6}]]),
        (
            "Job,Machine 1,Time 1,Machine 2,Time 2\nA,1,5,2,6\nB,2,7,1,8\nTotal,3,12,3,14",
            [[{0: 5}, {1: 6}], [{1: 7}, {0: 8}]],
        ),
        ("Job,Machine 1,Time 1 (h),Machine 2,Time 2 (min)\nA,M1,5,M2,6", None),
    ],
)
def test_pairs_of_columns(content, jobs):
    assert read(content)[0] == (jobs and js.Instance.from_jobs(jobs))


@pytest.mark.parametrize(
    ("title", "cells", "content"),
    [
        ("Cost", ["10", "8"], "numbers"),
        ("Wanted", ["2027-01-04", "2027-02-01"], "dates"),
        ("Fallback", ["M2", "M1"], "machines"),
        ("Drawing no.", ["4711", "4711"], None),
        ("Remark", ["rush", "2 left"], None),
    ],
)
def test_an_unread_column_is_a_caution_unless_it_is_text_or_labels(title, cells, content):
    text = f"Job,Machine,Time,{title}\nA,M1,5,{cells[0]}\nB,M2,7,{cells[1]}"
    shop, message = read(text, strict=True)
    assert len(shop.cautions) == bool(content)
    assert (f"not understood: the {content} in" if content else "not used") in message
    assert js.solve(shop, time_limit=0.1, strict=True).schedule.makespan == 7
    assert read(text, ignore=title) == (shop, "")


def test_an_alternative_machine_does_not_displace_the_work_centre():
    shop, message = read("Job,Work centre,Alternative machine,Time\nA,Saw,Laser,5")
    assert (shop.machine_names, shop.to_jobs(), message) == (("Laser", "Saw"), [[{0: 5, 1: 5}]], "")


def test_a_missing_duration_names_its_column_and_the_other():
    _, message = read("Job,Machine,Run time,Time per piece\nA,Oven,90,\nA,Saw,,2")
    assert "missing under 'Run time'; to take those under 'Time per piece'" in message


@pytest.mark.parametrize(
    ("table", "note"),
    [
        ("From,To,Setup\nA,B,\nB,A,4", "an empty setup is taken as none: line 2"),
        ("Start,End\n2,4", "no column names a machine, so all are down"),
    ],
)
def test_a_guess_in_a_table_of_constraints_is_noted(table, note, tmp_path):
    (companion := tmp_path / ("down.csv" if "End" in table else "setups.csv")).write_text(table)
    assert note in read("Job,Machine,Time\nA,Saw,5\nB,Saw,7", companions=companion)[1]


def test_long_numbers_stay_apart_as_names():
    names = [4500001234567801, 4500001234567802]
    frame = pd.DataFrame({"Job": names, "Machine": "Saw", "Time": [5, 7]})
    book = workbook(S=[[*frame], *frame.to_numpy().tolist()])
    assert {read(one)[0].job_names for one in (frame, book)} == {tuple(map(str, names))}


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pd.to_timedelta([1 / 3, 1], "h"), [1200, 3600]),
        (pd.arrays.SparseArray([1.5, 2.0]), [1.5, 2]),
    ],
)
def test_other_types_of_a_frames_column(column, expected):
    frame = pd.DataFrame({"Job": ["A", "B"], "Machine": "Saw", "Time (s)": column})
    assert seconds(read(frame)[0]) == expected


def test_a_workbooks_spans_keep_fractions_and_whole_days():
    def as_clock(book):
        book["S"]["C4"].number_format = "h:mm"

    rows = [["A", "Saw", datetime.timedelta(seconds=time)] for time in (1.5, 2.5)]
    book = workbook(as_clock, S=[["Job", "Machine", "Time"], *rows, ["A", "Saw", 61.25]])
    assert seconds(read(book)[0]) == [1.5, 2.5, 61.25 * 86_400]


def test_a_name_like_an_escape_survives_a_workbook(tmp_path):
    shop, _ = read("Job,Machine,Time\nPlate_x1200_A,Saw_x005F_,5")
    js.write(shop, tmp_path / "shop.xlsx")
    again = js.read(tmp_path / "shop.xlsx")
    assert (again.job_names, again.machine_names) == (("Plate_x1200_A",), ("Saw_x005F_",))


def test_a_merged_cell_of_an_ods_file_has_its_value_throughout():
    def cell(text, more=""):
        inner = f"<text:p>{text}</text:p>"
        return f'<table:table-cell office:value-type="string"{more}>{inner}</table:table-cell>'

    rows = [
        [*map(cell, ["Job", "Step", "M1", "M2"])],
        [cell("A"), cell(1), cell(5, ' table:number-rows-spanned="2"'), cell(6)],
        [cell("A"), cell(2), "<table:covered-table-cell/>", cell(7)],
    ]
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="S">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    file = zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})
    assert read(file)[0] == js.Instance.from_jobs([[{0: 5, 1: 6}, {0: 5, 1: 7}]])


def made_up_word(chance):
    return "".join(chance.choice("bgkvxz") + chance.choice("aiou") for _ in range(3)).title()


def add_a_factor(chance, header, rows):
    header.append(made_up_word(chance))
    for row in rows:
        row.append(chance.choice([2, 4, 10, 0.5]))


def add_dates(chance, header, rows):
    header.append(made_up_word(chance))
    for row in rows:
        row.append(f"2027-03-{chance.randint(10, 28)}")


def add_other_machines(chance, header, rows):
    header.append(made_up_word(chance))
    for row in rows:
        row.append(chance.choice(MACHINES))


def add_a_basis(chance, header, rows):
    word = made_up_word(chance).lower()
    basis = [f"min/{word}", f"min per {word}", f"min/50 {word}", f"min, 20 {word}", f"6 min {word}"]
    header[3] = f"Time ({chance.choice(basis)})"


def add_a_unit(chance, header, rows):
    word = made_up_word(chance).lower()
    if chance.random() < 0.5:
        header[3] = f"Time ({word})"
    else:
        chance.choice(rows)[3] = f"3 {word}"


def add_a_column_of_units(chance, header, rows):
    header.append(made_up_word(chance))
    for number, row in enumerate(rows):
        row.append(["h", "min"][number % 2])


def add_a_key(chance, header, rows):
    """Each job becomes two, which only the new column tells apart."""
    header.append(made_up_word(chance))
    keys = chance.choice([(1, 2), (100, 200), ("left", "right")])
    moved = {one: MACHINES[at - 1] for at, one in enumerate(MACHINES)}
    others = [[job, step, moved[machine], *rest, keys[1]] for job, step, machine, *rest in rows]
    rows[:] = [[*row, keys[0]] for row in rows] + others


@pytest.mark.parametrize(
    "change",
    [
        add_a_factor,
        add_dates,
        add_other_machines,
        add_a_basis,
        add_a_unit,
        add_a_column_of_units,
        add_a_key,
    ],
)
def test_a_change_of_meaning_under_an_unknown_header_is_asked_about_or_cautioned(change):
    for seed in range(60):
        chance = random.Random(seed)
        (header, *rows), clean = clean_table(chance)
        separator = chance.choice(",;\t")

        def text(header=header, rows=rows, separator=separator):
            return "\n".join(separator.join(f'"{one}"' for one in row) for row in (header, *rows))

        shop, _ = read(text())
        assert (shop, shop.cautions) == (clean, ())
        change(chance, header, rows)
        shop, _ = read(text())
        assert shop is None or shop.cautions, text()


def test_naming_the_job_leaves_a_contradiction_with_the_plan():
    content = "Ordem,Part,Machine,Time\n7,Hub,Saw,5\n7,Pin,Mill,6"
    shop, _ = read(content, columns={"job": "Ordem"}, strict=True)
    assert ["'Part' is 'Hub' in one row and 'Pin'" in one for one in shop.cautions] == [True]


def test_another_column_settles_a_number_with_two_readings():
    shop, _ = read("Job;Machine;Minutes;Setup\nA;Saw;1.200;0,5\nB;Saw;30;1")
    assert seconds(shop) == [60 * 1200.5, 60 * 31]


def test_a_stray_cell_is_refused_before_its_sheet_is_allocated(monkeypatch):
    def with_stray_cell(book):
        book["S"]["XFD100000"] = "x"

    book = workbook(with_stray_cell, S=[["Job", "Machine", "Time"], ["A", "Saw", 5]])
    monkeypatch.setattr("python_calamine.CalamineWorkbook.get_sheet_by_name", None)
    assert "sheet 'S' spans over 33,554,432 cells" in read(book)[1]


def test_a_far_cell_with_only_a_style_does_not_count():
    def with_styled_cell(book):
        book["S"]["XFD100000"].number_format = "0.00"

    book = workbook(with_styled_cell, S=[["Job", "Machine", "Time"], ["A", "Saw", 5]])
    assert read(book)[0].durations.tolist() == [[5]]
