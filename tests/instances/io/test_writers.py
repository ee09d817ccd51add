"""Write then read gives the same shop; damage gives a shop or an `InputError`."""

import dataclasses
import gzip
import io
import random
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxsched as js
from jaxsched_instances.io.writers import WRITERS, encode_shop
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import folded, tidy
from tests.files import HOSTILE_NAMES, workbook, zipped
from tests.shops import small_shops

NAMES = st.sampled_from(HOSTILE_NAMES) | st.text("aB1 ,;|/'\"=-#[]\\\x1bß", min_size=1, max_size=5)


def held_by(format, shop, scale):
    """The nearest shop that the format can hold."""
    jobs = [[{m: t / scale for m, t in step.items()} for step in job] for job in shop.to_jobs()]
    machines = shop.num_machines
    if format in ("classic", "taillard"):
        jobs = [[dict([min(step.items())]) for step in job] for job in jobs]
    if format == "taillard":
        jobs = [(job * machines)[:machines] for job in jobs]
    if format == "job_shop_lib":
        jobs, machines = [[dict.fromkeys(s, max(s.values())) for s in job] for job in jobs], None
    if format == "matrix":
        jobs = [[{m: t or 1 for m, t in step.items()} for step in job] for job in jobs]
    return js.Instance.from_jobs(jobs, machines)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::jaxsched.InputWarning", "ignore:.*of zero duration will wait")
@pytest.mark.parametrize("format", WRITERS)
@settings(max_examples=40)
@given(shop=small_shops(), scale=st.sampled_from([1, 1, 8, 1000]))
def test_any_shop_reads_back(format, shop, scale, tmp_path):
    shop = held_by(format, shop, scale)
    js.write(shop, tmp_path / "shop", format)
    assert js.read(tmp_path / "shop") == js.read(tmp_path / "shop", format) == shop


def labels_of(shop):
    labels, steps = Labels(shop), enumerate(shop.job_lengths.tolist())
    return (
        [*map(labels.job, range(shop.num_jobs))],
        [*map(labels.machine, range(shop.num_machines))],
        [labels.step(job, step) for job, length in steps for step in range(length)],
    )


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "error::jaxsched.InputWarning", "ignore:.*(error is taken as a name|nearly match)"
)
@pytest.mark.parametrize("file", ["a.json", "a.csv", "a.tsv.gz", "a.xlsx"])
@settings(max_examples=40)
@given(shop=small_shops(), data=st.data())
def test_any_names_read_back(file, shop, data, tmp_path):
    def names(count):
        unique = {"unique_by": lambda name: folded(tidy(name))}
        return data.draw(st.lists(NAMES.filter(tidy), min_size=count, max_size=count, **unique))

    steps = [name for length in shop.job_lengths.tolist() for name in names(length)]
    shop = dataclasses.replace(
        shop,
        job_names=names(shop.num_jobs),
        machine_names=names(shop.num_machines),
        step_names=steps,
    )
    js.write(shop, tmp_path / file)
    copy = js.read(tmp_path / file)
    assert (copy, labels_of(copy)) == (shop, labels_of(shop))


def test_the_text_layouts_are_the_usual_ones():
    shop = js.Instance.from_jobs([[(0, 3), (1, 4.5)], [(1, 5), (0, 60)]])
    assert [encode_shop(shop, format)[0] for format in ("classic", "fjs", "taillard")] == [
        b"2 2\n0 3 1 4.5\n1 5 0 60\n",
        b"2 2 1\n2  1 1 3  1 2 4.5\n2  1 2 5  1 1 60\n",
        b"2 2\nTimes\n3 4.5\n5 60\nMachines\n1 2\n2 1\n",
    ]


def test_what_a_format_cannot_hold_is_refused_or_reported(tmp_path):
    shop = js.Instance.from_jobs([[{0: 0, 1: 2}, {0: 1}]], machine_names=["Saw", "Mill", "Spare"])
    for format in ("classic", "taillard", "job_shop_lib", "matrix"):
        with pytest.raises(js.InputError, match=f"the {format} format cannot hold this shop"):
            js.write(shop, tmp_path / "shop", format)
    with pytest.raises(js.InputError, match="the ending must be"):
        js.write(shop, tmp_path / "shop.docx")
    assert not [*tmp_path.iterdir()]
    with pytest.warns(js.InputWarning, match="fjs has no place for the machine names"):
        js.write(shop, tmp_path / "shop.txt")


def damaged(content, chance):
    pieces = [b"", b"\n", b'"', b",", b"-", b"0", b"9" * 12, b"[", b"e9", b" ", chance.randbytes(2)]
    for _ in range(chance.randint(1, 3)):
        at, other = (chance.randrange(len(content) + 1) for _ in range(2))
        piece = chance.choice([*pieces, content[other : other + 12]])
        content = content[:at] + piece + content[at + chance.choice([0, 1, 1, 4, 30, 9999]) :]
    return content


def damaged_inside(content, chance):
    """Damage to the bytes of a zip file stops at its checksums, so this goes past them."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = chance.choice([name for name in members if "sheet" in name or "workbook" in name])
    return zipped(members | {name: damaged(members[name], chance)})


def whole_files():
    flexible = js.Instance.from_jobs([[{0: 3, 2: 3}, {1: 4.5}], [{1: 5}]], job_names=["Ä", "B"])
    classic = js.Instance.from_jobs([[(0, 3), (1, 4)], [(1, 5), (0, 6)]])
    files = {
        f: encode_shop(classic if f in ("classic", "taillard") else flexible, f)[0] for f in WRITERS
    }
    rows = [["", "O1", "O2"], ["J1", 1, 2], ["J2", 2, 1]]
    real = flexible.with_constraints(
        release_dates=[0, 2],
        due_dates=[9, 5],
        weights=[1, 2],
        setups=[[0, 3], [4, 0]],
        downtime=[(1, 2, 6)],
    )
    return files | {
        "constraints": encode_shop(real, "json")[0],
        "constraint sheets": encode_shop(real, "xlsx")[0],
        "setup matrices": b"2 1 1\n1 1 1 3\n1 1 1 4\n0 5\n6 0\n",
        "lists": b'Title\nOrder;Op;Machines;Time\nA;10;"M1, M2";1,5\n;20;M2|M3;2|3\nB;10;M1;4\n',
        "codes": b",M1,M2\nj0101,3,0\nj0102,0,4\nj0201,5,9999\n",
        "collection": b"+++\ninstance a\n+++\nA shop\n" + files["classic"],
        "two sheets": workbook(Machines=rows, Times=rows),
        "gzip": gzip.compress(files["fjs"], mtime=0),
        "zip": zipped({"a.csv": files["csv"]}),
    }


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxsched.InputWarning")
@pytest.mark.parametrize("kind", whole_files())
def test_damage_gives_a_shop_or_an_error_that_names_the_file(kind):
    content, chance, errors = whole_files()[kind], random.Random(kind), []
    is_workbook = kind in ("xlsx", "two sheets", "constraint sheets")
    for trial in range(80 if is_workbook else 400):
        spoil = damaged_inside if is_workbook and trial % 4 else damaged
        try:
            assert js.lower_bound(js.read(io.BytesIO(spoil(content, chance)))) >= 0
        except js.InputError as error:
            errors.append(str(error))
    assert errors
    assert [error for error in errors if not error.startswith("<stream>")] == []
