"""Which columns are the ends: sure by names or cells, or else a question that can be answered."""

import re
import shlex

import numpy as np
import pytest

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.tables.options import GraphFileOptions
from ocvc_transforms.formats.tables.sniff.columns import choose_fields

RANDOM = np.random.default_rng(0)
PAIRS = [(u, v) for u, v in RANDOM.integers(100, 125, size=(60, 2)).tolist() if u != v]
# What a column may hold, by the row's number and its two ends.
CELLS = {
    "U": lambda n, u, v: u,
    "V": lambda n, u, v: v,
    "u": lambda n, u, v: f"name{u}",
    "v": lambda n, u, v: f"name{v}",
    "b": lambda n, u, v: f"bank{u % 4}",
    "c": lambda n, u, v: f"bank{v % 4}",
    "k": lambda n, u, v: f"key{n * 37}",
    "n": lambda n, u, v: n + 1,
    "a": lambda n, u, v: f"line{n // 15}",
    "A": lambda n, u, v: 900 + n // 15,
    "p": lambda n, u, v: 50_000 + n * 7 % 31,
    "q": lambda n, u, v: 40_000 + n * 5 % 29,
    "f": lambda n, u, v: n + 0.25,
    "z": lambda n, u, v: 9606,
    "t": lambda n, u, v: 1_700_000_000 + n,
    "d": lambda n, u, v: f"2024-01-01 10:{n:02}",
    "D": lambda n, u, v: f"2024-01-02 10:{59 - n:02}",
}


def table(header, kinds, mark=","):
    rows = ([str(CELLS[kind](n, *pair)) for kind in kinds] for n, pair in enumerate(PAIRS))
    return "".join(f"{line}\n" for line in [header, *map(mark.join, rows)] if line)


@pytest.mark.parametrize(
    ("header", "kinds", "ends"),
    [
        ("token_address,from_address,to_address", "uuv", "uv"),
        ("step,nameOrig,newbalanceOrig,nameDest,newbalanceDest", "nufvf", "uv"),
        ("Start Station,Start Station ID,End Station ID,End Station", "uUVv", "UV"),
        ("End Date,EndStation Id,Start Date,StartStation Id", "DVdU", "UV"),
        ("start_name,end_name,start_id_a,end_id_a", "uvUV", "uv"),
        ("srcport,dstport,srcaddr,dstaddr", "pquv", "uv"),
        ("VendorID,tip,PULocationID,DOLocationID", "AfUV", "UV"),
        ("from_bank,from_account,to_bank,to_account", "bucv", "uv"),
        ("key,sender_email,recipient_email", "kuv", "uv"),
        ("league,home_team,away_team,home_score,away_score", "auvpq", "uv"),
        ("user,friend,start_level,end_level", "UVpq", "UV"),
        ("user,friend,src_bank,dst_bank", "UVbc", "UV"),
        ("user,item,buyer_stars,seller_stars", "uVpq", "uV"),
        ("Trips,,,May\nkey,from_address,to_address,value", "kuvp", "uv"),
        ("user,friend,valid_from,valid_to", "UVpq", "UV"),
        ("#fields,ts,uid,id.orig_h,id.orig_p,id.resp_h,id.resp_p", "tkupvq", "uv"),
        ("#Fields: key,src-ip,dst-ip", "kuv", "uv"),
        ("# one,two,name,other", "UVuv", "UV"),
        pytest.param("# A licence.\n" * 600 + "#key,from_id,to_id", "kuv", "uv", id="licence"),
        ("", "UVuv", "UV"),
        ("", "uVffff", "uV"),
        ("", "uVpt", "uV"),
    ],
)
def test_ends_that_are_sure(read, header, kinds, ends):
    assert read(table(header, kinds)).arrivals == read(table("src,dst", ends)).arrivals


@pytest.mark.parametrize(
    ("header", "kinds", "ends", "cause"),
    [
        ("", "aAuUvV", "uv", "map one to one"),
        ("", "uuvp", "uv", "equal in most rows"),
        ("", "zUpV", "UV", "the same in each row"),
        ("", "apuv", "uv", "share their values"),
        ("", "kUV", "UV", "column 2 shares"),
        ("", "tkupvq", "uv", "like a time"),
        ("", "nUa", "Ua", "number of the row"),
        ("user_id,name,friend_id,other", "UuVv", "uv", "map one to one"),
        ("from_bank,to_bank,from_account,to_account", "bcuv", "uv", "several pairs"),
        ("#Row key,Gene ID,Action,Drug's ID", "kUaq", "Uq", ""),
        ("# Accession,Protein,Ligand", "kua", "ua", ""),
        ("key,-who,whom?,booked,paid", "kuvdD", "uv", "--time-column booked"),
    ],
)
def test_a_question_ends_in_flags_that_settle_it(read, header, kinds, ends, cause):
    with pytest.raises(InputError, match=f"not clear which two.*{cause}") as question:
        read(table(header, kinds))
    words = shlex.split(str(question.value).rpartition(": pass ")[2].partition(" (")[0])
    flags = {flag[2:].replace("-", "_"): x for flag, x in zip(words[::2], words[1::2], strict=True)}
    assert read(table(header, kinds), **flags).arrivals == read(table("src,dst", ends)).arrivals


@pytest.mark.parametrize(
    "header",
    [
        "person_id,city_id",
        "# StudentID,TeacherID",
        "owner_id,car_id",
        "id,ship_id",
        "user,planet",
        "employee_id,department_id",
        "emp_no,dept_no",
        "id_stop,id_route",
    ],
)
def test_numbers_of_two_kinds_of_thing_ask(read, header):
    with pytest.raises(InputError, match="--bipartite or --no-bipartite"):
        read(f"{header}\n1,2\n2,3\n")
    assert read(f"{header}\n1,7\n2,7\n").arrivals == "1 7<1 2<7"


@pytest.mark.parametrize(
    "header",
    [
        "user_id,friend_id",
        "employee_id,manager_id",
        "id,parent_id",
        "paper_id,cited_id",
        "home_team_id,away_team_id",
        "winner_id,loser_id",
        "pre_id,post_id",
        "a_id,b_id",
        "uid,fid",
    ],
)
def test_numbers_of_one_kind_of_thing_do_not(read, header):
    assert read(f"{header}\n1,2\n2,3\n").arrivals == "1 2<1 3<2"


def test_a_word_in_both_columns_is_one_vertex(read):
    assert read("airport_id,hub_id,count\nLHR,AMS,1\nAMS,CDG,2\n").arrivals == "LHR AMS<LHR CDG<AMS"


@pytest.mark.parametrize("more", [",0.5", ",0.5,0.25,1"])
def test_a_last_column_may_spread(read, more):
    rows = "".join(f"{pair},1{more}\n" for pair in ("1,2", "1,3", "2,3"))
    assert read(f"src,dst,features\n{rows}").arrivals == "1 2<1 3<1,2"


@pytest.mark.parametrize(
    "rows",
    ["7,1,2,5\n9,1,3,5\n4,2,3,5\n", "1,2,5\n1,3,5\n1,200,3,5\n", "Lee, Jr,b,5\nLee, Jr,c,5\n" * 2],
)
def test_cells_that_may_have_shifted_are_no_spread(read, rows):
    with pytest.raises(
        InputError, match=r"has 4 cells.*pass --source-column src --target-column dst$"
    ):
        read(f"src,dst,features\n{rows}")


@pytest.mark.parametrize(
    ("header", "known", "expected"),
    [
        ("token to_address from_address ts", None, ("from_address", "to_address", ["ts"])),
        (
            "from_shop_name to_shop_name from_key_id to_key_id",
            None,
            ("from_key_id", "to_key_id", []),
        ),
        ("u v year month day", None, ("u", "v", ["year", "month", "day"])),
        ("a from_ip to_ip", {"source": "from_ip"}, ("from_ip", "to_ip", [])),
        ("dst", {"source": None}, ("", "dst", [])),
        ("", {"source": None, "target": None}, ("", "", [])),
    ],
)
def test_a_record_is_judged_by_its_names(header, known, expected):
    assert choose_fields("topic", header.split(), None, GraphFileOptions(), known)[:3] == expected


@pytest.mark.parametrize(
    ("header", "flag"), [("error host", "--source-column"), ("user item", "--bipartite")]
)
def test_a_record_with_other_names_asks(header, flag):
    with pytest.raises(InputError, match=f"^topic: .*{re.escape(flag)}"):
        choose_fields("topic", header.split(), None, GraphFileOptions())
    assert choose_fields("empty", header.split(), [], GraphFileOptions()).source in header


def test_a_graph_that_lasts_does_not_guess_at_namibia(read):
    with pytest.raises(InputError, match="--missing NA or --missing none"):
        read("from,to\nZA,NA\nBW,ZA\n", lasting=True)


def test_equal_numbers_on_two_sides_are_no_self_loops(read):
    content = "user_id,item_id,state\n0,0,a\n1,1,a\n1,1,b\n"
    assert read(content, bipartite=True).arrivals == "L:0 R:0<L:0 L:1 R:1<L:1"
