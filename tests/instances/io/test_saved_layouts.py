"""A saved layout holds each table's and column's role, and parsing goes by nothing else."""

import datetime
import io

import openpyxl
import pytest

import jaxsched as js
from jaxsched_instances.io.readers import read_shop
from jaxsched_instances.io.readers.options import options_from
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.io.writers.template import template_bytes
from tests.files import workbook
from tests.instances.io.test_exports import EVERY_FIXTURE, attempt

pytestmark = pytest.mark.filterwarnings("ignore::jaxsched.InputWarning")

TEMPLATE = template_bytes(datetime.date(2027, 1, 4))


def saved(data, **arguments):
    reading = Reading(options_from(arguments, None))
    read_shop("shop", data.encode() if isinstance(data, str) else data, reading)
    return reading.as_layout()


def read(data, layout, **arguments):
    file = io.StringIO(data) if isinstance(data, str) else io.BytesIO(data)
    return js.read(file, layout=io.StringIO(layout), **arguments)


def by_hand(kind, *columns, name=""):
    return f'[[tables]]\nname = "{name}"\nkind = "{kind}"\ncolumns = [{", ".join(columns)}]\n'


def column(header, role, more=""):
    return f'{{ header = "{header}", role = "{role}"{", " * bool(more)}{more} }}'


LABELS = column("A", "job"), column("B", "machine")


def test_every_fixture_reads_the_same_by_its_own_layout():
    count = 0
    for file in EVERY_FIXTURE:
        for arguments in ({}, {"format": "flow"}, {"time_per": "piece", "start": "2027-01-04"}):
            if (shop := attempt(file, **arguments)[0]) is None:
                continue
            layout = io.StringIO(saved(file.read_bytes(), **arguments))
            again = js.read(file, layout=layout, start=arguments.get("start"))
            assert (again, again.cautions, again.read_as) == (shop, shop.cautions, shop.read_as)
            count += 1
    assert count > 60


@pytest.mark.parametrize(
    ("more", "cell", "minutes"),
    [
        ('unit = "h"', "2", 120),
        ('unit = "minutes", pieces = 1', "2", 100),
        ('unit = "minutes", pieces = 10', "2", 10),
        ('unit = "minutes", pieces = 0, scale = 15', "2", 30),
        ('unit = "hours", pieces = 0, scale = "1/100"', "50", 30),
        ('unit = "hours", rate = true', "25", 120),
        ('unit = "minutes", pieces = 0, decimal = "comma"', "1.200", 1200),
        ('pieces = 0, clock = "mm:ss"', "12:30", 12.5),
        ('unit = "minutes", pieces = 0, clock = "h:mm"', "12:30", 750),
    ],
)
def test_headers_that_mean_nothing_are_read_as_the_layout_says(more, cell, minutes):
    layout = by_hand("long", *LABELS, column("C", "duration", more), column("D", "quantity"))
    shop = read(f"D,C,B,A\n50,{cell},Saw,Hub", layout, unit="minutes")
    assert (shop.durations[0, 0] / 10**shop.decimals, shop.job_names) == (minutes, ("Hub",))


def test_a_role_that_is_edited_counts_and_a_flag_beats_it():
    content = "Job,Machine,Time,Release,Due\nA,Saw,5,3,9"
    layout = saved(content).replace('"release"', '"ignored"').replace('"due"', '"release"')
    given = read(content, layout).constraints
    assert (given.release_dates.tolist(), given.due_dates) == ([9], None)
    given = read(content, layout, columns={"due": "Due"}).constraints
    assert (given.release_dates, given.due_dates.tolist()) == (None, [9])
    assert not read(content, layout, ignore="Due").constraints


def test_what_this_week_left_open_is_not_settled_for_the_next():
    layout = saved("Job,Machine,Qty,Setup,Time\nA,Saw,1,,5")
    with pytest.raises(js.InputError, match="'Time' could be for one piece"):
        read("Job,Machine,Qty,Setup,Time\nA,Saw,20,3,5", layout)


def test_a_cell_that_does_not_fit_its_role_is_refused():
    layout = saved("Job,Machine,Time,Wait,Can pause\nA,Saw,5,2,no")
    for cells, cause in (("soon,no", "under 'Wait', 'soon'"), ("2,maybe", "neither yes nor no")):
        with pytest.raises(js.InputError, match=f"line 2: .*{cause}"):
            read(f"Job,Machine,Time,Wait,Can pause\nA,Saw,5,{cells}", layout)


def edited_template(edit):
    book = openpyxl.load_workbook(io.BytesIO(TEMPLATE))
    edit(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_renamed_sheets_are_found_by_their_headers():
    def rename(book):
        for number, name in enumerate(("Orders", "Routings", "Shifts", "Holidays")):
            book[name].title = f"Tabelle{number}"

    assert read(edited_template(rename), saved(TEMPLATE)) == js.read(io.BytesIO(TEMPLATE))


def test_changes_to_other_sheets_are_named():
    def rename_due(book):
        book["Orders"]["F1"] = "Wanted"

    with pytest.raises(js.InputError, match=r"'Orders', row 1: .*gone: 'Due'; new: 'Wanted'"):
        read(edited_template(rename_due), saved(TEMPLATE))
    shop = read(edited_template(lambda book: book.remove(book["Holidays"])), saved(TEMPLATE))
    assert ["tables are missing: 'Holidays'" in one for one in shop.cautions] == [True]


def test_a_sheet_that_no_rule_knows_gets_its_kind():
    book = workbook(S=[[*"ABC"], ["Hub", "Saw", 5]], T=[[*"XYZ"], ["Saw", 2, 4]])
    windows = column("X", "machine"), column("Y", "start"), column("Z", "end")
    layout = by_hand("long", *LABELS, column("C", "duration"), name="S")
    shop = read(book, layout + by_hand("downtime", *windows, name="T"))
    assert shop.constraints.downtime.tolist() == [[0, 2, 4]]


def test_companions_lie_beside_the_layout_unless_others_are_given(tmp_path):
    (tmp_path / "dates.csv").write_text("Job,Due\nA,9")
    (layout := tmp_path / "shop.toml").write_text('companions = ["dates.csv"]')
    for companions, due in (((), 9), ([io.StringIO("Job,Due\nA,7")], 7)):
        file = io.StringIO("Job,Machine,Time\nA,Saw,5")
        shop = js.read(file, layout=layout, companions=companions)
        assert shop.constraints.due_dates.tolist() == [due]


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (by_hand("lung"), "did you mean 'long'"),
        (by_hand("long", column("C", "period")), "column 'C': unknown role 'period'"),
        (by_hand("long", *2 * [column("C", "due")]), "only one column can have the role 'due'"),
        (by_hand("long", column("C", "setup", "pieces = 2")), "only durations can be for"),
        (by_hand("long", column("C", "duration", 'scale = "1e999999999"')), "scale must be like"),
        (by_hand("long", column("C", "duration", 'unit = "ages"')), "unknown unit 'ages'"),
        (by_hand("long", column("C", "duration", "piece = 2")), "did you mean 'pieces'"),
        (by_hand("long", '"C"'), "expected keys with values"),
        (2 * by_hand("long"), "two tables are called"),
        (by_hand("long", *LABELS), "no column has the role 'duration'"),
        (by_hand("matrix", LABELS[0]), "no column has the role 'option'"),
    ],
)
def test_a_faulty_table_is_named(layout, message):
    with pytest.raises(js.InputError, match=message):
        read("A,B,C\nHub,Saw,5", layout)


def test_no_edit_of_a_role_or_a_kind_ends_in_a_traceback():
    lines = saved(TEMPLATE).splitlines()
    outcomes = set()
    for at, line in enumerate(lines):
        key = next((key for key in ('role = "', 'kind = "') if key in line and line[0] != "#"), "")
        for word in ("ignored", "job", "start", "machine", "jobs", "shifts") if key else ():
            before, _, after = line.partition(key)
            edited = before + key + word + after[after.index('"') :]
            try:
                layout = "\n".join([*lines[:at], edited, *lines[at + 1 :]])
                outcomes.add(type(read(TEMPLATE, layout)))
            except js.InputError as error:
                outcomes.add(type(error))
    assert outcomes == {js.Instance, js.InputError}


def test_the_template_explains_its_headers():
    sheet = openpyxl.load_workbook(io.BytesIO(TEMPLATE))["Routings"]
    assert all(cell.comment.text.endswith(".") for cell in sheet[1])
