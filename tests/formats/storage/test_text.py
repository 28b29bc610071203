import bz2
import gzip
import lzma
import pickle
import random
import subprocess
import sys
from pathlib import Path

import pytest

from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.storage import text

CONTENT = "José,Zoë\n\nann,bob\n"
LINES = [(1, "José,Zoë".encode()), (2, b""), (3, b"ann,bob")]


@pytest.fixture
def lines(tmp_path):
    def lines(data, *arguments, **options):
        (tmp_path / "file").write_bytes(data)
        return list(text.read_lines(str(tmp_path / "file"), *arguments, **options))

    return lines


@pytest.mark.parametrize("read_bytes", [13, 1 << 20])
@pytest.mark.parametrize(
    "data",
    [
        *(CONTENT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(CONTENT.encode(name) for name in ("utf-16-le", "utf-16-be")),
        *(CONTENT.replace("\n", end).encode() for end in ("\r\n", "\r")),
        *(pack(CONTENT.encode("utf-16")) for pack in (gzip.compress, bz2.compress, lzma.compress)),
        gzip.compress(CONTENT[:5].encode()) + gzip.compress(CONTENT[5:].encode()),
        CONTENT.encode()[:-1],
        CONTENT.encode() + b"\x1a",
    ],
    ids=lambda data: data[-6:].hex() + str(len(data)),
)
def test_every_way_of_saving_gives_the_same_lines(lines, monkeypatch, data, read_bytes):
    monkeypatch.setattr(text, "_READ_BYTES", read_bytes)
    assert lines(data) == LINES


def test_a_guessed_code_page_is_announced(lines):
    notes = []
    lines(CONTENT.encode("cp1252"), None, notes.append)
    assert notes == [
        "not UTF-8, so read as Windows-1252: line 1 has 'José,Zoë' "
        "(--encoding names another code page)"
    ]


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Москва", "cp1251"),
        ("東京都", "cp932"),
        ("北京", "gbk"),
        ("Wałęsa", "cp1250"),
        ("Müller", "cp850"),
    ],
)
def test_other_code_pages_need_the_flag_but_not_in_a_comment(lines, word, encoding):
    data = f"a,b\n{word},b\n".encode(encoding)
    with pytest.raises(InputError, match=r"line 2.*--encoding"):
        lines(data)
    assert lines(data, encoding)[1] == (2, f"{word},b".encode())
    assert lines(f"% {word}\n1 2\n".encode(encoding))[1] == (2, b"1 2")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"1 2\n3 4\0\0\0", "line 2: byte 0x00 is not text"),
        (random.Random(0).randbytes(999), "binary or damaged"),
        ("é\n".encode() + b"\xe9\n", "line 2: byte 0xe9 is not UTF-8"),
        (CONTENT.encode("utf-16")[:-1], "not UTF-16"),
        (gzip.compress(b"1 2\n" * 99)[:-9], "damaged or cut short"),
        (gzip.compress(b"1 2\n")[:-8] + bytes(8), "damaged or cut short"),
        (gzip.compress(gzip.compress(b"1 2\n")), "binary or damaged"),
        (pickle.dumps([1, 2]), "pickle"),
        (b"PK\x03\x04", "zip archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_binary_and_damaged_files(lines, data, message):
    with pytest.raises(InputError, match=message):
        lines(data)


def test_lenient_reading_passes_stray_bytes_on(lines):
    assert lines(b"\xc3\xa9\n\xff\0\n", lenient=True) == [(1, b"\xc3\xa9"), (2, b"\xff\0")]


UNDER_A_CAP = """
import resource, sys
from ocvc_transforms.errors import InputError
from ocvc_transforms.formats.graphs.reader import read_graph_file
read_graph_file(sys.argv[1])
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (400 << 20),) * 2)
for path in sys.argv[2:]:
    try:
        print(*read_graph_file(path).notes)
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_limits_hold_under_a_memory_cap(tmp_path):
    """Each of these would take a gigabyte or more if it were believed."""
    padding = gzip.compress(random.Random(0).randbytes(4000).hex().encode())
    files = {
        "small.txt": (b"1 2\n", None),
        "rows.gz": (gzip.compress(b"1 2\n" * (1 << 18)) * 4096, "expands more than 250 times"),
        "blank.gz": (gzip.compress(b"\n" * (1 << 20)) * 4096, "expands more than 250 times"),
        "line.gz": ((padding + gzip.compress(b"x" * (1 << 20))) * 1024, "limit of 128 MiB"),
        "size.mtx": (b"999999999999 999999999999 1\n1 2\n", "left out 999,999,999,997"),
    }
    for name, (data, _) in files.items():
        (tmp_path / name).write_bytes(data)
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *(str(tmp_path / name) for name in files)],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    for (_, message), line in zip(list(files.values())[1:], run.stdout.splitlines(), strict=True):
        assert message in line
