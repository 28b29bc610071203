"""What the names in a header mean."""

import re

from ocvc_transforms.formats.tables.layout import plain as plain

# Neo4j's import files give each property a type, as in weight:float.
_TYPE = r"(int|long|float|double|string|(local)?date(time)?)?"
_NEO4J_END = re.compile(r"(?i)(?:.*:)?\s*(START|END)[_ ]ID\s*(?:[(\uff08](.*?)[)\uff09])?(\{.*\})?")
# LDBC names each end after its kind of vertex.
_LDBC_END = re.compile(r"([A-Z][A-Za-z]{2,})\.id")
_ROLES = (
    ("caller", "callee"),
    ("follower", "followee"),
    ("payer", "payee"),
    ("parent", "child"),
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
# Words that are likelier a column's name than a vertex's.
COMMON = (
    rf"{SOURCE}|{TARGET}|{THING}|{VERTEX}|{EDGE_VALUE}|start|end|head|tail|relation|({AGENT}|"
    r"friend|follower|followee|parent|child|neighbou?r|gene|protein|character|node|vertex|id|name)"
    r"(id|name)?[12ab]?"
)


def named(names: list[str], meaning: str) -> list[int]:
    """The places of the names that have this meaning."""
    return [place for place, name in enumerate(names) if re.fullmatch(meaning, plain(name))]


def named_ends(names: list[str]) -> tuple[int, int] | None:
    """The columns of an edge's two ends, if the names leave no doubt."""
    marked = {end[1].upper(): at for at, n in enumerate(names) if (end := _NEO4J_END.fullmatch(n))}
    if len(marked) == 2 and not all(names[at].isidentifier() for at in marked.values()):
        return marked["START"], marked["END"]
    sources, targets = named(names, SOURCE), named(names, TARGET)
    if len(sources) > 1 or len(targets) > 1:
        # Gephi writes Source and Target beside Start and End, and exports add source_name.
        for source, target in ("source(id)?", "target(id)?"), ("from(id)?", "to(id)?"):
            if named(names, source) and named(names, target):
                sources, targets = named(names, source), named(names, target)
                break
    if len(sources) == len(targets) == 1:
        # In person,friend,from,to the last two are a span of time.
        before = names[: min(sources[0], targets[0])]
        nouns = set(named(before, COMMON)) - set(named(before, f"{EDGE_VALUE}|{ROW_NUMBER}"))
        return (sources[0], targets[0]) if len(nouns) < 2 else None
    if sources and targets:
        return None
    for roles in _ROLES:
        found = [named(names, role + _ENDING) for role in roles]
        if [len(places) for places in found] == [1, 1]:
            return min(found)[0], max(found)[0]
    # Such as gene1,gene2 or head,relation,tail, if no other column could be an end before them.
    aside = named(names, f"{EDGE_VALUE}|{ROW_NUMBER}|{TIME}|{_RELATION}|")
    left = [(place, plain(name)) for place, name in enumerate(names) if place not in aside]
    if len(left) < 2:
        return None
    (one, first), (other, second) = left[:2]
    if {first, second} == {"head", "tail"}:
        return one, other
    if len(first) > 1 and first[:-1] == second[:-1] and first[-1] + second[-1] in ("12", "ab"):
        return one, other
    if len(first) > 1 and first[:-1] == second[:-1] and first[-1] + second[-1] in ("21", "ba"):
        return other, one
    return None


def state_two_id_spaces(names: list[str]) -> bool:
    """Whether the ends' names are Neo4j's, each with an id space of its own."""
    ends = [_NEO4J_END.fullmatch(name) for name in names]
    return len({end[2] for end in ends if end}) == 2


def suggest_two_id_spaces(names: list[str]) -> bool:
    """Whether the ends' names are those of different kinds of vertex, such as user and item."""
    things = {
        re.sub("(id|name)$", "", plain(names[place]))
        for place in named(names, f"{THING}|{_OTHER_THING}")
    }
    if len(things) > 1 or (things and named(names, f"{AGENT}|{_OTHER_AGENT}")):
        return True
    kinds = [end[1].lower() for name in names if (end := _LDBC_END.fullmatch(name))]
    if len(kinds) < 2 or named_ends(names):
        return False
    return min(kinds, key=len) not in max(reversed(kinds), key=len)
