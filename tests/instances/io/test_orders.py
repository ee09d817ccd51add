"""Orders that share routings, and their other columns."""

import io
from datetime import date

import pytest

import jaxsched as js
from tests.instances.io.workshops import ORDERS, read

pytestmark = pytest.mark.filterwarnings("ignore::jaxsched.InputWarning")


def test_orders_share_routings_and_keep_the_machines_of_parts_that_are_not_on_order():
    lines = ["C", "Axle", 2, 9], ["C", "Hub", 1, 9], ["C", "Hub", 3, 99]
    shop = read(None, Orders=[*ORDERS, *lines], BOM=[["Order", "Needs"], ["B", "C"]])
    assert shop.job_names == ("A", "B", "C Axle", "C Hub", "C Hub (2)")
    assert shop.to_jobs() == [[{2: 9}, {0: 20}], [{0: 6}], [{2: 7}, {0: 15}], [{0: 3}], [{0: 9}]]
    assert shop.machine_names == ("Lathe", "Press", "Saw")
    assert shop.constraints.needs.tolist() == [[1, 2], [1, 3], [1, 4]]


def test_a_rush_order_in_a_companion_ranks_among_the_others():
    orders = [[*row, rank] for row, rank in zip(ORDERS, ["Priority", 2, 3], strict=True)]
    rush = io.StringIO("Order,Part,Qty,Due,Priority\nR,Lid,7,2027-01-04 08:00,1")
    shop = read(arguments={"companions": rush}, Orders=orders)
    assert (shop.job_names, shop.to_jobs()[2]) == (("A", "B", "R"), [{1: 7}])
    assert shop.constraints.weights.tolist() == [2, 1, 3]
    assert shop.constraints.due_dates.tolist() == [90, 50, 120]


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (("High", "low"), [3, 1]),
        (("RUSH", None), [4, 2]),
        (("A", "B"), [3, 2]),
        (("A", "D"), None),
        (("High", "?"), None),
    ],
)
def test_priorities_in_words_are_weights_or_get_a_caution(cells, weights, tmp_path):
    orders = [[*row, cell] for row, cell in zip(ORDERS, ["Priority", *cells], strict=True)]
    shop = read(Orders=orders, arguments={"priority": "lowest-first"})
    assert ["'Priority'" in one for one in shop.cautions] == ([] if weights else [True])
    found = shop.constraints.weights
    assert (found if found is None else found.tolist()) == weights
    js.write(shop, tmp_path / "shop.xlsx")
    assert js.read(tmp_path / "shop.xlsx") == shop


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["C", "Axel", 1, 9], *ORDERS[1:]], r"'Orders', row 2: .* \(did you mean 'Axle'\?\)"),
        (
            [["C", None, 1, 9]],
            "no row under 'Qty' is for 'Axle'; an order needs its number, a part",
        ),
        ([], "no row under 'Qty' is for 'Axle'"),
    ],
)
def test_orders_without_a_known_part_are_refused_with_the_cause(rows, message):
    with pytest.raises(js.InputError, match=message):
        read(Orders=[ORDERS[0], *rows])


@pytest.mark.parametrize(
    "headers",
    [
        ("Quantity ordered", "Material in", "Promised", "Prio"),
        ("Pcs", "Not before", "Need by", "Rank"),
        ("Qty", "Ready", "Ship date", "Urgency"),
    ],
)
def test_orders_have_further_headers(headers):
    rows = [["A", "Axle", 4, 5, 90, 1], ["B", "Hub", 2, 0, 50, 2]]
    usual = read(Orders=[["Order", "Part", "Qty", "Release", "Due", "Priority"], *rows])
    assert read(Orders=[["Order", "Part", *headers], *rows]) == usual
    assert usual.constraints.weights.tolist() == [2, 1]


def test_dates_that_are_only_carried_along_are_pointed_out():
    row = ["A", "Axle", 4, date(2027, 1, 5), date(2027, 1, 8)]
    [first, _] = read(Orders=[["Order", "Part", "Qty", "Goods", "Wanted"], row]).cautions
    assert "under 'Goods' are carried along, but not planned for; if they are due dates" in first
    with pytest.warns(js.InputWarning, match="under 'Goods' .* if they are release dates"):
        shop = read(Orders=[["Order", "Part", "Qty", "Goods", "Due"], row])
    assert not shop.cautions
    sheet = [["Order", "Part", "Qty", "Goods", "Wanted"], row]
    named = read(arguments={"columns": {"due": "Wanted", "release": "Goods"}}, Orders=sheet)
    assert named == read(Orders=[["Order", "Part", "Qty", "Release", "Due"], row])


def test_setups_may_be_between_the_parts():
    shop = read(Setups=[["From", "To", "Setup"], ["Axle", "Hub", 7], ["Hub", "Axle", 2]])
    assert shop.constraints.family_names == ("Axle", "Hub")
    assert shop.constraints.setups[0].tolist() == [[0, 7], [2, 0]]
