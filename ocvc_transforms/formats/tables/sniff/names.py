"""What the names in a header mean."""

import re
from collections.abc import Sequence
from itertools import permutations, product

from ocvc_transforms.formats.tables.layout import plain

# Neo4j's import files give each property a type, as in weight:float.
_TYPE = r"(int|long|float|double|string|(local)?date(time)?)?"
_NEO4J_END = re.compile(r"(?i)(?:.*:)?\s*(START|END)[_ ]ID\s*(?:[(\uff08](.*?)[)\uff09])?(\{.*\})?")
# Words that tell an edge's two ends apart. Any of the first goes with any of the second.
_FROM = "source src from origin orig originating sender sending start begin pickup pu departure dep"
_TO = (
    "target tgt trg dst dest destination to receiver receiving recipient end stop resp dropoff do "
    "arrival arr"
)
# Each of these goes with its own partner, and the two are taken in the order in which they stand.
_ROLES = ("caller callee", "follower followee", "payer payee", "parent child")
_MORE_ROLES = (
    *("follower followed", "buyer seller", "lender borrower", "exporter importer"),
    *("citing cited", "calling called", "winner loser", "home away", "pre post", "bait prey"),
    *("upstream downstream", "subject object"),
)
_PAIRS = [[_FROM, _TO], *map(str.split, _ROLES + _MORE_ROLES)]
_MARKER = re.compile("|".join(" ".join(map(" ".join, _PAIRS)).split()), re.IGNORECASE)
#: Under such a name, numbers are vertices. Under from, start or home they may be a span or score.
DIRECTED = r".*(source|src|orig|sender|pickup).*"
# The last word of a column that identifies something, and a word of one that measures something.
_ID = (
    r"\w*id|ip|ip ?v?[46]|\w*addr(ess)?|acc(oun)?t|\w*name|key|code|host|h|node|vertex|station|user"
)
_MEASURE = (
    r"(time|date|timestamp|ts|at|year|month|week|day|hour|valid|delay|port|p|lat\w*|lo?ng\w*|lon|x|y|"
    r"pos|position|offset|\w*balance|amount|\w*bytes|\w*pkts|packets|weight|cost|score|goal|"
    r"count|type|age|rank)s?"
)
_ENDING = r"(node|vertex|user)?(id|name|label|key)?"
SOURCE = rf"(node|vertex)?(source|src|from|origin|sender|left|u|start(?=.)){_ENDING}"
TARGET = (
    r"(node|vertex)?(target|tgt|trg|dst|dest|destination|to|receiver|recipient|right|v|end(?=.))"
    + _ENDING
)
# A row with one of these is a header even if the word is an id too.
SURE = rf"(source|src|from){_ENDING}|weight"
TIME = (
    rf"(event|unix)?(time|timestamp|ts|date|datetime)(utc|s|ms|us|ns)?{_TYPE}"
    r"|t|epoch|when|createdat"
)
WEAK_TIME = r"year|day|created|since|.+(date|timestamp)"
EDGE_VALUE = r"(edge)?(weight|w|value|rating|score|count|cost|capacity|sign|type|label|distance)"
_RELATION = r"relation|interaction(type)?"
ROW_NUMBER = r"(edge|row)?(id|index|no|number)|row|edge|unnamed0"
VERTEX = r"(vertex|node)(id|name)?|id"
WEAK_VERTEX = r"name|label|key|v"
VERTEX_WEIGHT = rf"(vertex|node)?(weight|cost|capacity)s?{_TYPE}|w"
SIDE = r"side|bipartite|partition|part"
# Things that stand on one side of a bipartite graph, across from people or machines.
THING = r"(item|movie|film|product|paper|book|song|job|task|ad|event|group|tag|project)(id|name)?"
AGENT = r"(user|person|author|actor|member|customer|worker|employee|student)(id|name)?"
# More of each, which only ever make the reader ask.
_OTHER_THING = (
    r"(artist|track|album|post|forum|course|business|game|anime|article|video|repo|venue|hotel|"
    r"restaurant|recipe|sku|isbn|asin|drug|order|class|category|genre|store|team|club)(id|name)?"
)
_OTHER_AGENT = r"(reader|viewer|listener|buyer|reviewer|player|patient|visitor|client)(id|name)?"
# A name with such a word is that of a vertex's kin, whatever kind of thing the vertex is.
_RELATIVE = (
    r"\w{3,}ed|(cit|follow|referr|reply|preced)ing|parent|child|friend|follow\w*|neighbou?r|next|"
    r"pre(v|vious|req\w*|decessor)?|(ance|succe)s\w*|other|peer|partner|reply|ref(erence)?|link|"
    r"cit(es|ation)|depend\w*|contact|similar|duplicate|original|root|first|second|old|new|in|out|"
    r"left|right|head|tail|white|black|co(author|star|worker)|node|vertex|spouse|sibling|"
    rf"opponent|alter|start|end|{SOURCE}|{TARGET}"
)
_PERSON = (
    rf"{AGENT}|{_OTHER_AGENT}|(?!order|paper|server|cluster|chapter|center|sensor)\w+(er|or|ee)|"
    r"account|profile|boss|victim|host|guest|agent|assistant|participant|respondent|emp"
)
# People who have a table of their own.
_PEOPLE = r"student|teacher|doctor|patient|customer|employee|driver|rider|supplier|vendor|merchant"
# Words that are likelier a column's name than a vertex's.
COMMON = (
    rf"{SOURCE}|{TARGET}|{THING}|{VERTEX}|{EDGE_VALUE}|start|end|head|tail|relation|({AGENT}|"
    r"friend|follower|followee|parent|child|neighbou?r|gene|protein|character|node|vertex|id|name)"
    r"(id|name)?[12ab]?"
)


def means(name: str, meaning: str) -> bool:
    return re.fullmatch(meaning, plain(name)) is not None


def named(names: list[str], meaning: str) -> list[int]:
    """The places of the names that have this meaning."""
    return [place for place, name in enumerate(names) if means(name, meaning)]


def spaced(name: str) -> str:
    """A name's words in lower case, with a space between them.

    >>> spaced("PULocationID"), spaced("id.orig_h")
    ('pu location id', 'id orig h')
    """
    apart = re.sub(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", apart)).casefold()


def names_an_id(words: str) -> bool:
    return re.fullmatch(rf"(.* )?(?!valid$)({_ID})", words) is not None


def named_ends(names: list[str]) -> tuple[int, int] | None:
    """Two columns that are named as an edge's ends are, if there are any."""
    found = (pair[:2] for pair in paired(names) if pair[2] or means(names[pair[0]], DIRECTED))
    return stated_ends(names) or next(found, None)


def paired(names: list[str], *, measures: bool = False) -> list[tuple[int, int, str]]:
    """Each two names that differ only as from and to do: their places, and their other words.

    Pairs that measure something, such as ports and latitudes, count only with ``measures``.

    >>> paired(["token_address", "to_address", "from_address", "srcport", "dstport"])
    [(2, 1, 'address')]
    """
    marked = [(at, spaced(name)) for at, name in enumerate(names) if _MARKER.search(name)]
    found = []
    for markers in _PAIRS if len(marked) > 1 else ():
        sources, targets = (_without(words, marked) for words in markers)
        for (source, rest), (target, other) in product(sources, targets):
            if source == target or rest != other:
                continue
            if measures or names_an_id(rest) or not re.search(rf"\b{_MEASURE}\b", rest):
                pair = (source, target) if markers[0] == _FROM else sorted((source, target))
                found.append((pair[0], pair[1], rest))
    return list({pair[:2]: pair for pair in found}.values())


def _without(markers: str, names: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """What is left of each name without one of the markers, which may be glued to a word."""
    return [
        (place, spaced(f"{name[: at.start()]} {name[at.end() :]}"))
        for (place, name), marker in product(names, markers.split())
        if marker in name and (at := re.search(rf"\b{marker}|{marker}\b", name))
    ]


def stated_ends(names: list[str]) -> tuple[int, int] | None:
    """The columns of an edge's two ends, if the names leave no doubt."""
    marked = {end[1].upper(): at for at, n in enumerate(names) if (end := _NEO4J_END.fullmatch(n))}
    if len(marked) == 2 and not all(names[at].isidentifier() for at in marked.values()):
        return marked["START"], marked["END"]
    # Gephi writes Source and Target beside Start and End, and exports add source_name.
    for meanings in (SOURCE, TARGET), ("source(id)?", "target(id)?"), ("from(id)?", "to(id)?"):
        if ends := _one_each(names, meanings):
            # In person,friend,from,to the last two are a span of time.
            before = names[: min(ends)]
            nouns = set(named(before, COMMON)) - set(named(before, f"{EDGE_VALUE}|{ROW_NUMBER}"))
            return ends if len(nouns) < 2 else None
    if named(names, SOURCE) and named(names, TARGET):
        return None
    for roles in _ROLES:
        if ends := _one_each(names, [role + _ENDING for role in roles.split()]):
            return min(ends), max(ends)
    # Such as gene1,gene2 or head,relation,tail, if no other column could be an end before them.
    aside = named(names, f"{EDGE_VALUE}|{ROW_NUMBER}|{TIME}|{_RELATION}|")
    left = [place for place in range(len(names)) if place not in aside][:2]
    if len(left) == 2 and {plain(names[place]) for place in left} == {"head", "tail"}:
        return left[0], left[1]
    return next(
        ((a, b) for a, b in permutations(left, 2) if are_numbered(names[a], names[b])), None
    )


def are_numbered(one: str, other: str) -> bool:
    """Whether the names differ only in a last 1 and 2, or A and B."""
    one, other = plain(one), plain(other)
    return len(one) > 1 and one[:-1] == other[:-1] and one[-1] + other[-1] in ("12", "ab")


def short_ends(names: list[str]) -> tuple[int, int] | None:
    """The columns s and t in front, or i and j as contact logs have them after the time."""
    if list(map(plain, names[:2])) in (["s", "t"], ["v", "w"]):
        return 0, 1
    ends = _one_each(names, "ij") or _one_each(names, ("id1", "id2"))
    return ends if ends and len(named(names[: ends[0]], COMMON)) < 2 else None


def _one_each(names: list[str], meanings: Sequence[str]) -> tuple[int, int] | None:
    ones, others = (named(names, meaning) for meaning in meanings)
    return (ones[0], others[0]) if len(ones) == len(others) == 1 else None


def state_two_id_spaces(names: list[str]) -> bool:
    """Whether the ends' names are Neo4j's, each with an id space of its own."""
    ends = [_NEO4J_END.fullmatch(name) for name in names]
    return len({end[2] for end in ends if end}) == 2


def suggest_two_id_spaces(names: list[str]) -> bool:
    """Whether the two ends' names are those of known and different kinds, such as user and item."""
    things = {_kind(names[place]) for place in named(names, f"{THING}|{_OTHER_THING}")}
    return len(things) > 1 or bool(things and named(names, f"{AGENT}|{_OTHER_AGENT}"))


def may_be_two_id_spaces(names: list[str]) -> bool:
    """Whether the two ends are the keys of different nouns, and neither is the other's kin."""
    known = f"{THING}|{AGENT}|{_OTHER_THING}|{_OTHER_AGENT}"
    is_key = [means(name, known) or _kind(name) != spaced(name) for name in names]
    if len(names) < 2 or not any(is_key) or named_ends(names):
        return False
    one, other = kinds = sorted(map(_kind, names), key=len)
    words = " ".join(kinds).split()
    if (
        (one and plain(one) in plain(other))
        or len(set(words)) < len(words)
        or named(words, _RELATIVE)
    ):
        return False
    if len(named([kind.rpartition(" ")[2] or "user" for kind in kinds], _PERSON)) == 2:
        return len(named(kinds, _PEOPLE)) == 2
    return len(one) != 1


def _kind(name: str) -> str:
    """The noun in the name of a key: city for city_id, CityID and id_city."""
    return re.sub(r"^id( |$)|(?<=\w{3})id$| ?name$| (id|no|nr|number|key|code)$", "", spaced(name))
