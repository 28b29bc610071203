from datetime import UTC, datetime, timedelta, timezone

import pytest

from ocvc_transforms.errors import InputError

LATE, EARLY = datetime(2024, 1, 31, 0, 5, tzinfo=UTC), datetime(2023, 12, 2, 13, 30, tzinfo=UTC)


def table(late, early):
    return f'from,to,when\nc,d,"{late}"\na,b,"{early}"\n'


@pytest.mark.parametrize(
    "spell",
    [
        *(
            lambda moment, pattern=pattern: moment.strftime(pattern)
            for pattern in [
                "%Y-%m-%d %H:%M:%S",
                "%Y-%m-%dT%H:%M:%SZ",
                "%Y-%m-%d %H:%M:%S.000000000 UTC",
                "%Y/%m/%d %H:%M",
                "%d/%m/%Y %H:%M",
                "%d.%m.%Y, %H:%M",
                "%m/%d/%y %I:%M %p",
                "%d %b %Y %H:%M",
                "%d-%b-%y %H:%M",
                "%B %d, %Y %I:%M %p",
                "%a, %d %b %Y %H:%M:%S GMT",
                "%a %b %d %H:%M:%S +0000 %Y",
                "%Y%m%d%H%M%S",
            ]
        ),
        lambda moment: moment.astimezone(timezone(timedelta(hours=-5.5))).isoformat(),
        lambda moment: moment.astimezone(timezone(timedelta(hours=2))).strftime("%d.%m.%Y %R %z"),
        *(lambda moment, k=k: int(moment.timestamp()) * 1000**k for k in range(4)),
        lambda moment: f"{moment.timestamp():.2f}".replace(".", ","),
    ],
)
def test_each_spelling_gives_the_same_moments(read, spell):
    times = read(table(spell(LATE), spell(EARLY))).values("event_time")
    assert list(times.items()) == [("a", EARLY), ("b", EARLY), ("c", LATE), ("d", LATE)]


@pytest.mark.parametrize(
    ("late", "early"),
    [
        ("10", "9"),
        ("2024", "1999"),
        ("45322.5", "45322.25"),
        ("2024-02", "2023-11"),
        ("10:00", "9:30"),
        ("1700000000000000002", "1700000000000000001"),
        ("2024-01-01T09:00:00Z", "2024-01-01T10:00:00+02:00"),
        ("2024-01-01 10:00", "2024-01-01"),
        ("Feb 2, 2024", "2024-01-31"),
        ("2024-02-02", "31 Jan 2024"),
    ],
)
def test_order(read, late, early):
    assert read(table(late, early)).arrivals == "a b<a c d<c"


def test_day_or_month_first_is_never_guessed(read):
    content = table("01/02/2024", "02/01/2024")
    with pytest.raises(InputError, match=r"line 2: '01/02/2024'.*--date-order"):
        read(content)
    assert read(content, date_order="dmy").arrivals == "a b<a c d<c"
    assert read(content, date_order="mdy").arrivals == "c d<c a b<a"


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("2024-01-01", "2024-02-30"),
        ("2024-01-01", "soon"),
        ("13/01/2024", "01/13/2024"),
        ("1 Jan 2024", "1 Jan 2024 10:00 IST"),
        ("1 Jan 2024", "01/02/2024"),
        ("5", "nan"),
        ("5", "1e300"),
    ],
)
def test_a_bad_time_is_named_with_its_line(read, good, bad):
    with pytest.raises(InputError, match=f"line 3: '{bad}' is not a time"):
        read(table(good, bad))
