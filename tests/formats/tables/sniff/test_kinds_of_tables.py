"""Tables that are more than two ends in front: logs, SIF, id spaces, missing ends, split dates."""

from datetime import UTC, datetime

import numpy as np
import pytest

from ocvc_transforms.errors import InputError

CONTACTS = [(20, 511, 502), (40, 511, 502), (40, 511, 530), (60, 530, 547), (80, 547, 511)]
CLASSES = {511: "2BIO1", 502: "MP*1", 530: "2BIO1", 547: "PC"}


def lines(rows, mark="\t"):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("mark", "\t ,")
@pytest.mark.parametrize(
    "row",
    [
        lambda t, i, j: (t, i, j),
        lambda t, i, j: (t + 1385982000, i, j),
        lambda t, i, j: (t + 31207, i, j, CLASSES[i], CLASSES[j]),
        lambda t, i, j: (t // 20, i, j, CLASSES[i], CLASSES[j]),
        lambda t, i, j: (f"08:{t // 20:02}:00", i, j),
    ],
)
def test_contact_logs_have_the_time_first(read, row, mark):
    reading = read(lines((row(*contact) for contact in CONTACTS), mark))
    assert reading.arrivals == "511 502<511 530<511 547<511,530"
    assert reading.events[0].event_time < reading.events[-1].event_time


@pytest.mark.parametrize("mark", "\t,")
def test_an_empty_column_does_not_hide_the_ends(read, mark):
    reading = read(lines(((t, i, "", j) for t, i, j in CONTACTS), mark))
    assert reading.arrivals == read(lines(CONTACTS, mark)).arrivals


@pytest.mark.parametrize("header", ["t i j Ci Cj", "contact_time id1 id2 class1 class2"])
def test_contact_logs_with_a_header(read, header):
    rows = lines(((*row, CLASSES[row[1]], CLASSES[row[2]]) for row in CONTACTS), " ")
    assert read(f"{header}\n{rows}").arrivals == read(rows).arrivals


@pytest.mark.parametrize("header", ["", ",i,j\n"])
def test_rows_numbered_in_front_of_names(read, header):
    assert read(header + "0,ann,bob\n1,bob,cat\n2,cat,ann\n").arrivals == "ann bob<ann cat<ann,bob"


def random_pairs(count=300, vertices=60):
    pairs = np.random.default_rng(0).integers(1, vertices, size=(count, 2))
    return [(u, v) for u, v in pairs.tolist() if u != v]


@pytest.mark.parametrize(
    ("content", "cause", "ends"),
    [
        ("1 511 502\n2 511 530\n2 530 547\n4 547 511\n", "column 2 shares", "23"),
        ("1385982020 454 640\n1385982040 101 939\n1385982060 185 258\n", "like a time", "23"),
        ("20 511 502\n20 511 530\n40 530 502\n", "column 2 shares", "23"),
        ("20 511 530\n40 511 511\n60 530 502\n", "like a time", "23"),
        ("1 1385982020 2\n2 1385982040 3\n", "with column 3", "13"),
        (lines((n // 9, *p) for n, p in enumerate(random_pairs(vertices=30))), "2 shares", "23"),
        ("0.5 1 2\n1.25 2 3\n", "column 1 looks like a score", "23"),
        ("tp53\t0.8\tmdm2\nmdm2\t-0.4\tatm\n", "column 2 looks like a score", "13"),
        ("tp53,1,mdm2\nmdm2,2,atm\n", "with column 3", "13"),
        ("1 -1 2\n2 1 3\n3 1 4\n", "with column 3", "13"),
        (lines((n, *pair) for n, pair in enumerate(random_pairs())), "number of the row", "23"),
        (lines((u, (u + v) % 4, v) for u, v in random_pairs()), "with column 3", "13"),
    ],
    ids=lambda value: value[:20],
)
def test_mixed_evidence_about_the_ends_asks(read, content, cause, ends):
    with pytest.raises(InputError, match=f"{cause}.*--source-column"):
        read(content)
    first = content.replace(",", " ").split()
    events = read(content, source_column=ends[0], target_column=ends[1]).events
    assert [event.vertex_id for event in events[:2]] == [first[int(end) - 1] for end in ends]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("values", [2, 6, 60, 5000])
@pytest.mark.parametrize("shape", ["random", "sorted", "two sides", "tree", "round ids"])
def test_values_beside_the_ends_raise_no_doubt(read, shape, values, seed):
    random = np.random.default_rng(seed)
    pairs = random.integers(1, 80, size=(200, 2))
    if shape == "tree":
        pairs = np.c_[np.arange(2, 202), random.integers(1, np.arange(2, 202))]
    # Were the values drawn from the targets' numbers, and never equal to them, they could be ends.
    pairs = pairs + np.array([1000, 100]) if shape == "two sides" else pairs
    pairs = pairs * 10 if shape == "round ids" else pairs
    pairs = pairs if shape == "random" else pairs[pairs[:, 0].argsort()]
    valued = np.c_[pairs, random.integers(1, values, size=200)]
    assert read(lines(valued)).events == read(lines(pairs)).events


@pytest.mark.parametrize(
    "content",
    [
        "tp53\tpp\tmdm2\nmdm2\tpp\tatm\tchk2\natm\tpp\ttp53\nbrca1\n",
        "tp53 pp mdm2\n\n# kinases\nmdm2  pd atm chk2 \natm pp tp53\nbrca1 pp\n",
        "tp53\t0.8\tmdm2\t\nmdm2\t-1\tatm\tchk2\natm\tbinds to\ttp53\t\nbrca1\t\t\t\n",
        '"tp53" "pp" "mdm2"\n"mdm2" "pp" "atm" "chk2"\n"atm" "pp" "tp53"\n"brca1"\n',
        "PARTICIPANT_A\tINTERACTION_TYPE\tPARTICIPANT_B\tSOURCE_DB\ntp53\tpp\tmdm2\tx\n"
        "mdm2\tpp\tatm\tx\nmdm2\tpp\tchk2\tx\natm\tpp\ttp53\tx\nbrca1\t\t\t\n",
    ],
)
def test_sif(read, content):
    assert read(content, "g.sif").arrivals == "tp53 mdm2<tp53 atm<tp53,mdm2 chk2<mdm2 brca1"


def test_in_sif_with_tabs_a_name_may_have_spaces(read):
    assert read("fatty acid\tcr\tacyl CoA\nbile salt\n", "g.sif").values("neighbors") == {
        "fatty acid": [],
        "acyl CoA": ["fatty acid"],
        "bile salt": [],
    }
    with pytest.raises(InputError, match=r"line 2.*--delimiter space"):
        read("a\tpp\tb\nb pp c\n", "g.sif")
    with pytest.raises(InputError, match=r"line 2.*lacks a relation or a target"):
        read("a pp b\nb c\n", "g.sif")


@pytest.mark.parametrize("content", ["a b\nb c\n", "a\tb\t0.5\nb\tc\t1\n"])
def test_pairs_that_are_named_sif_stay_pairs(read, content):
    assert read(content, "g.sif").arrivals == "a b<a c<b"


@pytest.mark.parametrize(
    "content",
    [
        ":START_ID(Reader),:END_ID(Book),:TYPE\n1,1,READ\n2,1,READ\n",
        ":TYPE,book:END_ID(Book-ID),stars:int,:START_ID(Reader-ID)\nREAD,1,5,1\nREAD,1,4,2\n",
        '":START_ID(Reader)"|":END_ID"\n1|1\n2|1\n',
    ],
)
def test_id_spaces_that_the_header_names_are_sides(read, content):
    assert read(content).arrivals == "L:1 R:1<L:1 L:2<R:1"
    assert read(content, bipartite=False).arrivals == "1 2<1"


@pytest.mark.parametrize(
    "header",
    [":START_ID(P),:END_ID(P)", ":START_ID,:END_ID", "Person.id,Person.id", "Source.id,Target.id"],
)
def test_one_id_space_has_no_sides(read, header):
    assert read(f"{header}\n1,2\n2,3\n").values("side") == dict.fromkeys("123")


@pytest.mark.parametrize(
    "content",
    [
        "1::1::5::978300760\n2::1::4::978301968\n",
        "UserID::MovieID::Rating\n1::1::5\n2::1::4\n",
        '1::1::"Star" wars, a classic::978300760\n2::1::so-so::978301968\n',
        "Person.id|Post.id\n1|1\n2|1\n",
        "reader_id,book_id\n1,1\n2,1\n",
        "order_id,product_id\n1,1\n2,1\n",
    ],
)
def test_id_spaces_that_may_differ_ask(read, content):
    with pytest.raises(InputError, match="--bipartite or --no-bipartite"):
        read(content)
    assert read(content, bipartite=True).arrivals == "L:1 R:1<L:1 L:2<R:1"


def test_colons_in_ids_part_nothing(read):
    assert read("std::map std::pair\n").arrivals == "std::map std::pair<std::map"
    assert read("2001::1,2001::f\n").arrivals == "2001::1 2001::f<2001::1"


@pytest.mark.parametrize("word", ["NA", "NULL", "\\N", "NaN", "N/A", "#N/A", "<NA>", "nan", "None"])
@pytest.mark.parametrize(
    "form", ["from,to\na,b\nc,_\n_,d\n", '"from","to"\n"a","b"\n"c",_\n_,"d"\n']
)
def test_a_missing_end_is_no_vertex(read, form, word):
    reading = read(form.replace("_", word))
    assert reading.arrivals == "a b<a c d"
    assert f"took {word} for a missing value" in reading.notes
    assert read(form.replace("_", word), missing="none").arrivals == f"a b<a c {word}<c d<{word}"


@pytest.mark.parametrize(
    ("content", "arrivals"),
    [
        ('"from","to"\n"ZA","NA"\n"DE",NA\n', "ZA NA<ZA DE"),
        ('"from","to"\n"ZA","BW"\n"DE",NA\n', "ZA BW<ZA DE"),
        ('from,to,why\nann,"NA","a\nb"\nbob,NA,\n', "ann NA<ann bob"),
        ("from,to\nZA,NA\nNA,BW\nDE,NULL\n", "ZA NA<ZA BW<NA DE"),
        ("from,to\nbeef,NA\nwine,ZA\n", "beef NA<beef wine ZA<wine"),
        ("from,to\nnull,void\nnan,bread\n", "null void<null nan bread<nan"),
        ("from,to\nNa,Cl\nNan,Null\n", "Na Cl<Na Nan Null<Nan"),
        ("from,to,time\nd,NA,NA\nb,c,2\na,b,1\n", "a b<a c<b d"),
    ],
)
def test_which_words_are_ids(read, content, arrivals):
    assert read(content).arrivals == arrivals


@pytest.mark.parametrize("sign", "-?.")
def test_a_sign_is_missing_among_numbers_and_an_id_among_words(read, sign):
    assert read("from,to\n_,_\n1,2\n3,_\n".replace("_", sign)).arrivals == "1 2<1 3"
    assert read("from,to\na,b\nb,_\n".replace("_", sign)).arrivals == f"a b<a {sign}<b"


def test_a_word_that_may_be_a_name_asks(read):
    content = "from,to\nann,bob\ncat,nan\n"
    with pytest.raises(InputError, match="--missing nan or --missing none"):
        read(content)
    assert read(content, missing="nan").arrivals == "ann bob<ann cat"
    assert read("from,to\n1,-1\n2,NA\n1,2\n", missing="-1, NA").arrivals == "1 2<1"


@pytest.mark.parametrize(
    ("header", "late", "early", "moment"),
    [
        ("day,month", "3,2", "28,1", (1972, 1, 28)),
        ("Year,Month,Day", "2024,1,1", "2023,12,31", (2023, 12, 31)),
        ("day,month,year", "1,Feb,24", "9,January,24", (2024, 1, 9)),
        ("year,month", "2024,10", "2024,9", (2024, 9, 1)),
        ("year,quarter", "2024,Q3", "2024,Q2", (2024, 4, 1)),
        ("year,month,date", "2024,2,1", "2024,1,2", (2024, 1, 2)),
        ("year,month,day,time", "2024,1,2,08:00", "2024,1,1,9:30", (2024, 1, 1, 9, 30)),
        ("year,month,day,hour,minute", "2024,1,1,9,31", "2024,1,1,9,30", (2024, 1, 1, 9, 30)),
        ("date,hour", "2024-01-01,10", "2024-01-01,9", (2024, 1, 1, 9)),
        ("day,hour", "2,1", "1,9", (1970, 1, 2, 9)),
        ("year,month,timestamp", "2000,1,120", "2001,1,60", (1970, 1, 1, 0, 1)),
    ],
)
def test_a_date_in_several_columns(read, header, late, early, moment):
    reading = read(f"source,target,{header}\nc,d,{late}\na,b,{early}\n")
    assert reading.arrivals == "a b<a c d<c"
    assert reading.events[0].event_time == datetime(*moment, tzinfo=UTC)


def test_the_parts_of_a_date_may_be_named_by_the_flag(read):
    content = "from,to,jahr,monat,dep_day\nc,d,2024,2,1\na,b,2024,1,9\n"
    assert read(content, time_column="jahr,monat,dep_day").arrivals == "a b<a c d<c"
    with pytest.raises(InputError, match="line 2: '13' is not the month"):
        read("from,to,year,month\na,b,2024,13\n")
