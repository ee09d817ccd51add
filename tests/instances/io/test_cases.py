"""Small files, each of a kind that is easy to misread. Each test holds the right reading."""

import itertools
import re
import warnings

import numpy as np
import pytest

import jaxsched as js
from jaxsched_instances.model.cautions import cautions_for
from jaxsched_instances.model.labels import Labels
from tests import reference
from tests.conftest import CASES

pytestmark = pytest.mark.filterwarnings("error::jaxsched.InputWarning")


def read(file, *companions, note=None, **arguments):
    """Reads a case, and holds its notes and cautions to exactly one pattern, or to none."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        shop = js.read(CASES / file, companions=[CASES / one for one in companions], **arguments)
    texts = [str(one.message) for one in notes]
    assert [bool(re.search(note or "", text)) for text in texts] == [True] * bool(note), texts
    return shop


def routes(shop):
    """Each job's steps by name, with times in the user's unit."""
    labels = Labels(shop)
    return {
        labels.job(job): [
            {labels.machine(m): ticks / 10**shop.decimals for m, ticks in step.items()}
            for step in steps
        ]
        for job, steps in enumerate(shop.to_jobs())
    }


def durations(shop):
    return (shop.durations.max(axis=1) / 10**shop.decimals).tolist()


def optimum(shop):
    sequences = set(itertools.permutations(np.repeat(range(shop.num_jobs), shop.job_lengths)))
    choices = itertools.product(*map(range, (shop.machines >= 0).sum(axis=1)))
    every = itertools.product(sequences, choices)
    return min(reference.build("semi_active", shop, *genes)[1][0] for genes in every)


QUESTIONS = {
    "order_two_parts.csv": r"line 4: this and line 2 .*'Shaft' .*'Flange'.*Order\+Part.*ignore=",
    "qty_setup_run.csv": "'Run Time' could be for one piece.*'Quantity'.*time_per=.piece. or",
    "machine_dash.csv": "line 3: '-' could be a machine .* or stand for none",
    "matrix_wrong_columns.csv": "cannot tell what the columns .*'Min batch', 'Max batch'.* hold",
    "matrix_batch.csv": "could be for one piece, to be multiplied by 'Pcs'",
    "flow_wide.csv": 'format="flow" if each job visits .* format="matrix" if each row is one',
    "step_err.csv": "line 3: 'Op' holds the error #REF!",
    "step_named_order.csv": "'Operation Id' and 'Order' put the steps of 'Axle' in different",
    "dates_yyyymmdd.csv": "line 2: under 'Due date', numbers such as 20270304 look like calendar",
    "due_dm.csv": "line 2: under 'Due date', numbers such as 28.01 look like calendar dates",
    "time_fmt_hidden_secs.xlsx": "sheet 'Orders', row 2: 'Due' shows no unit.*unit=",
    "formula_unsaved.xlsx": "sheet 'Jobs', row 3: B3 is a formula with no saved value",
    "hidden_sheet.xlsx": "sheet 'Routing'.*machine.*duration.* 'Routing', 'Customers', 'Sites'",
    "matrix_noheader.txt": "line 1: .* a matrix needs a header",
    "transport_block.txt": "line 9: a third block follows the times and the machines",
    "workshop_as_kept.xlsx": "sheet 'Orders', row 5: under 'Due date', .* begins with start=",
}


@pytest.mark.parametrize("file", QUESTIONS)
def test_a_file_with_two_readings_gets_a_question(file):
    with pytest.raises(js.InputError, match=QUESTIONS[file]):
        read(file)


def test_an_order_of_two_parts_is_two_jobs():
    assert routes(read("order_two_parts.csv", columns={"job": "Order+Part"})) == {
        "5001 Flange": [{"Laser": 15}, {"Drill": 30}],
        "5001 Shaft": [{"Saw": 20}, {"Lathe": 60}],
    }
    with pytest.raises(js.InputError, match="'Part' is 'Shaft'"):
        read("order_two_parts.csv", columns={"job": "Order"})


@pytest.mark.parametrize("columns", [{}, {"job": "op_id"}, {"operation": "op_id"}])
def test_an_operations_label_may_hold_its_job(columns):
    expected = {"A1": [{"M1": 6, "M2": 9}, {"M2": 4}], "A2": [{"M1": 3}]}
    assert routes(read("op_to_job.csv", columns=columns)) == expected


def test_quantity_times_run_time_plus_setup():
    shop = read("qty_setup_run.csv", time_per="piece", note="'Setup Time' is added")
    assert (durations(shop), optimum(shop)) == ([115, 430, 25, 75], 570)
    shop = read("qty_setup_run.csv", time_per="step", note="'Setup Time' is added")
    assert durations(shop) == [15.5, 32, 16, 48]


def test_a_steps_own_setup_is_added():
    assert durations(read("de_bearb.csv", note="'Ruestzeit' is added")) == [95, 30, 28]


def test_lists_in_brackets_and_with_a_slash():
    shop = read("bracket_space.csv")
    assert (shop.num_machines, shop.flexibility) == (4, 2)
    assert routes(shop)["Hub"] == [{"3": 5}, {"1": 7, "4": 7}]
    assert routes(read("slash_alt.csv"))["A"] == [{"Lathe 1": 20, "Lathe 2": 20}]


def test_names_that_nearly_match_and_a_dash():
    assert read("typo_machine.csv", note="'Lathe1', 'Lathe 1', 'Lathe-1' nearly").num_machines == 3
    shop = read(
        "machine_dash.csv", columns={"machine": "Machine"}, note="'-' is taken as a machine"
    )
    assert len(shop.cautions) == 1


def test_which_columns_are_machines():
    shop = read("matrix_batch.csv", time_per="piece")
    assert routes(shop) == {"A": [{"Saw": 150}, {"Lathe": 750}], "B": [{"Saw": 50}]}
    for format in (None, "matrix"):
        assert read("matrix_mixed_names.csv", format=format).machine_names == ("M1", "M2", "Oven")


def test_a_round_number_may_mean_cannot_run():
    assert read("thousand.csv", note='cannot_run="1000"').flexibility == 3
    assert routes(read("thousand.csv", cannot_run=1000))["Axle"] == [
        {"M1": 12, "M3": 9},
        {"M2": 14},
    ]


def test_flow_shops():
    passing = "jobs may pass each other, .* only upper bounds"
    shop = read("flow_wide.csv", format="flow", note=passing)
    assert (shop.num_operations, optimum(shop)) == (9, 22)
    for format in (None, "flow"):
        shop = read("flow_taillard.txt", format=format, note=passing)
        assert (shop.num_jobs, shop.to_jobs()[0]) == (4, [{0: 5}, {1: 3}, {2: 4}])
        shop = read("flow_plain.txt", format=format, note=passing)
        assert (shop.num_jobs, shop.to_jobs()[0]) == (3, [{0: 15}, {1: 22}, {2: 17}, {3: 14}])


def test_the_order_of_steps():
    assert durations(read("word_with_number2.csv", note="change the rows' order")) == [60, 20]
    assert durations(read("word_with_number2.csv", ignore="Operation")) == [20, 60]
    shop = read("step_named_order.csv", columns={"operation": "Order"}, note="used: 'Operation Id'")
    assert routes(shop)["Axle"] == [{"Saw": 3}, {"Mill": 5}]
    assert routes(read("task_as_job.csv")) == {
        "Gate": [{"Saw": 3}, {"Welder": 5}],
        "Rail": [{"Saw": 4}, {"Welder": 2}],
    }


def test_units_are_converted():
    shop = read("due_days2.csv", note="from days to hours, at 24 hours a day")
    assert shop.constraints.due_dates.tolist() == [48, 24]
    assert durations(read("unit_col.csv", note="days are converted to minutes")) == [30, 2880]
    shop = read("time_fmt_hidden_secs.xlsx", unit="minutes", note="seconds are converted")
    assert (durations(shop), shop.constraints.due_dates.tolist()) == ([37.5, 60], [2400, 4800])
    assert durations(read("time_fmt_over24_hmm.xlsx")) == [30, 26 * 60]


def test_one_decimal_mark_holds_for_the_whole_file():
    shop = read("thousands_text_mixed.xlsx")
    assert (durations(shop), shop.constraints.due_dates[0] / 10) == ([75.5, 1250], 1200)


def test_computed_values_are_rounded_with_a_note():
    assert durations(read("float_noise.csv", note="2 values rounded")) == [
        51.43,
        8.51,
        70.81,
        19.76,
    ]
    assert durations(read("float_thirds.xlsx", note="precision=")) == [2.5, 0.833, 1.333, 0.417]
    assert durations(read("float_thirds.xlsx", precision=1, note="rounded")) == [2.5, 0.8, 1.3, 0.4]


def test_a_merged_cell_has_its_value_throughout():
    shop = read("merged_setups.xlsx")
    assert shop.machine_names == ("Lathe", "Saw")
    assert shop.constraints.setups.tolist() == [[[0, 25], [40, 0]], [[0, 0], [0, 0]]]


def test_a_hidden_sheet_is_left_out_and_no_sheet_vanishes():
    shop = read("old_sheet_hidden.xlsx", note="the hidden sheet 'Jobs .old.' is left out")
    assert (shop.constraints.due_dates.tolist(), shop.constraints.release_dates) == (
        [240, 300],
        None,
    )
    columns = {"machine": "Cell", "duration": "Std mins"}
    shop = read("hidden_sheet.xlsx", name="Routing", columns=columns, note="used: 'Customers'")
    assert (durations(shop), shop.constraints.due_dates.tolist()) == ([6, 9, 4], [40, 25])


def test_subtotals_are_no_operations():
    assert durations(read("subtotal.csv", note="line 4, line 6, line 7")) == [30, 60, 5]


def test_which_families_the_setups_are_between():
    with pytest.raises(js.InputError, match="values of 'Operation type', or between jobs"):
        read("optype_shop.csv", "optype_setups.csv")
    given = read(
        "optype_shop.csv", "optype_setups.csv", columns={"family": "Operation type"}
    ).constraints
    assert [given.family_names[family] for family in given.families] == ["2", "3", "2", "1"]
    assert given.setups[0].tolist() == [[0, 10, 20], [10, 0, 30], [20, 30, 0]]
    assert read("coded_shop.csv", "coded_setups.csv").constraints.setups[0].tolist() == [
        [0, 6],
        [4, 0],
    ]
    with pytest.raises(js.InputError, match=r"families 'Red', 'Blue'; .* a column 'family'"):
        read("shift_shop.csv", "job_type_setups.csv")


def test_a_rule_that_is_not_respected_is_a_caution():
    file, column = "op_release_blank.csv", "Earliest start"
    shop = read(file, note=f"no schedule will respect '{column}'")
    assert (len(shop.cautions), shop.constraints.kinds) == (1, [])
    with pytest.raises(js.InputError, match=f"'{column}'.*strict=True"):
        read(file, strict=True)
    assert read(file, ignore=column, strict=True) == shop


def test_a_step_that_fits_between_no_two_downtimes_is_a_caution():
    [caution] = cautions_for(read("shift_shop.csv", "shift_nights_downtime.csv"), ["makespan"])
    assert caution.startswith("job Frame step 1 takes 12 and fits between no two downtimes,")


def test_due_dates_that_are_not_minimised_are_a_caution():
    shop = read("due_default.csv")
    [caution] = cautions_for(shop, ["makespan"])
    assert re.search('not being minimised.*objectives="weighted_tardiness"', caution)
    assert cautions_for(shop, ["makespan", "tardy_jobs"]) == ()


def test_zero_durations_that_pad_a_job():
    assert optimum(read("zero_padding.txt", note="wait for a free machine.*drop_zeros=True")) == 14
    assert optimum(read("zero_padding.txt", drop_zeros=True)) == 9


def test_other_languages_and_layouts():
    shop = read("zh_headers.csv")
    assert (shop.num_jobs, shop.num_machines, shop.num_operations) == (2, 3, 3)
    assert routes(read("records.json")) == {"Axle": [{"Saw": 3}, {"Mill": 5}], "Hub": [{"Mill": 6}]}
    assert read("arcs3.txt").to_jobs() == [[{0: 3, 1: 4}, {1: 5}], [{0: 2}, {0: 6, 1: 1}]]


def test_move_times_work_centres_and_predecessors_are_respected():
    moves = read("transfer_col.csv", note="'Move time' is taken as a wait")
    assert moves.constraints.waits.tolist() == [10, 0, 10, 0]
    benches = read("capacity_col.csv", note="as in 'Bench 1'")
    assert routes(benches)["Frame"][0] == {"Bench 1": 12, "Bench 2": 12}
    assert read("pred_col.csv").constraints.needs.tolist() == [[1, 0]]
    assert not read("pred_col.csv", ignore="Predecessor").constraints
