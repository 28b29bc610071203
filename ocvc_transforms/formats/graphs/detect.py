"""A graph file's format, from what it says of itself, then from its name."""

import re

from ocvc_transforms.formats.graphs.dimacs import PROBLEM
from ocvc_transforms.formats.graphs.matrix_market import BANNER
from ocvc_transforms.formats.storage.text import JSON_ARRAY, plain_name
from ocvc_transforms.formats.tables.sniff.dialect import is_sif
from ocvc_transforms.formats.tables.sniff.matrix import judge_table
from ocvc_transforms.formats.tables.sniff.size_lines import KONECT_BANNER, format_of_numbers
from ocvc_transforms.formats.tables.source import Source

_BY_SUFFIX = {
    "mtx": "matrix-market",
    "mm": "matrix-market",
    "graph": "metis",
    "metis": "metis",
    "chaco": "metis",
    "dimacs": "dimacs",
    "col": "dimacs",
    "clq": "dimacs",
    "gr": "dimacs",
    "adjlist": "adjlist",
    "adj": "adjlist",
    "multiline_adjlist": "multiline-adjlist",
    "multiline-adjlist": "multiline-adjlist",
    "graphml": "graphml",
    "gexf": "gexf",
    "gml": "gml",
    "g6": "graph6",
    "s6": "graph6",
}
# Whatever these hold, they were not meant as edge lists.
_NEVER_GRAPHS = {
    "avro": "Avro",
    "parquet": "Parquet",
    "jsonl": "JSON Lines",
    "ndjson": "JSON Lines",
    "xlsx": "a workbook",
    "xls": "a workbook",
    "zip": "a zip archive",
    "pickle": "a pickle",
    "gpickle": "a pickle",
    "pkl": "a pickle",
}
_BY_START = {
    r"([^\n{]*\n){0,10}?((Creator|Version)\b[^\n]*\s)?graph\s*\[": "gml",
    r"(?i:\*network\b|([^\n]*\n){0,30}?\*\s*vertices\b)": "pajek",
    r"LEDA\.GRAPH": "leda",
    r">>(graph|sparse)6<<": "graph6",
    r'(//[^\n]*\n)*\{\s*("|\}|//)': "node-link",
}
# The root element, past a declaration, comments and a document type of any length.
_XML_ROOT = re.compile(rb"(?s)(?:[^<]++|<!--.*?-->|<[?!])*+<(?:\w+:)?(graphml|gexf)\b")
_NOT_READ = ", which is not read: save the graph as Pajek, GraphML or CSV"
_OTHER_LANGUAGES = {
    r"<[?!]|<\w+[\s>][^\n]*=|<(html|\w+>\s*<\w+>[^<]*</)": "XML or HTML, but not GraphML or GEXF",
    r'\[\s*[\[{"\d]': JSON_ARRAY,
    r"(strict\s+)?(di)?graph\b[^\n]*\s*\{": f"Graphviz DOT{_NOT_READ}",
    # A list of numbered edges in DL is an edge list below a title.
    r"(?is)dl[\s,]+(?!.*edgelist1.*data:\s+\d)(n[rcm]?\s*=?\s*\d|format\b).*\bdata\b|"
    r"dl[\s,]+n[rcm]?\s*=(?!.*edgelist1)": f"UCINET's DL{_NOT_READ}",
    r"(?i)nodedef\s*>": f"GDF{_NOT_READ}",
    r"(?i)\*(node|tie) data": f"NetDraw's VNA{_NOT_READ}",
    r"\(tlp\s": f"Tulip's TLP{_NOT_READ}",
    r"version https://git-lfs": "a Git LFS pointer, not the file that it stands for",
}


def detect_format(source: Source) -> str:
    name = plain_name(source.parts[0].path).lower()
    suffix = name.rpartition(".")[2] if "." in name else ""
    if suffix in _NEVER_GRAPHS:
        raise source.error(
            f"its name says {_NEVER_GRAPHS[suffix]}, which is no graph file; "
            "if it is one, name its format with --input-format"
        )
    texts = [line.text.strip() for line in source.head]
    content = [text for text in texts if text[0] not in "#%"]
    if any(map(BANNER.match, texts[:30])):
        return "matrix-market"
    if any(map(KONECT_BANNER.match, texts[:10])):
        return "konect"
    start = "\n".join(content[:50])
    if start.startswith("<") and (root := _XML_ROOT.match(source.start())):
        return root[1].decode()
    for pattern, format in _BY_START.items():
        if re.match(pattern, start, re.DOTALL):
            return format
    for pattern, what in _OTHER_LANGUAGES.items():
        if re.match(pattern, start):
            raise source.error(
                f"this is {what}" + " (see --input-format)" * (_NOT_READ not in what)
            )
    if _is_dimacs(texts, content):
        return "dimacs"
    if not texts:
        return "edge-list"
    if suffix in ("adj", "adjlist") and _is_surely_matrix(content):
        return "matrix"
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    if suffix == "sif" and is_sif(source):
        return "sif"
    is_konect_name = name.startswith("out.") and suffix not in ("txt", "csv", "tsv")
    return format_of_numbers(texts[0], content, is_konect_name) or judge_table(source)


def _is_surely_matrix(content: list[str]) -> bool:
    """Whether all lines repeat 0 and 1, as no list of neighbours does."""
    return len(content) > 2 and all(re.fullmatch(r"([01][\s,]+){3,}[01]?", t) for t in content)


def _is_dimacs(texts: list[str], content: list[str]) -> bool:
    lines = [text for text in content if not re.match(r"(?i)c\b", text)]
    if any(map(PROBLEM.match, texts)):
        return all(re.match(r"(?i)(p\s|([eanv]\s+)?-?\d)", text) for text in lines[-3:])
    tagged = [re.match(r"(?i)([env])\s+\d+\s+\d", text) for text in lines]
    return bool(lines) and all(tagged) and any(tag and tag[1] in "eE" for tag in tagged)
