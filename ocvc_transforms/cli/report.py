"""Draw a result as one HTML page that needs no network."""

import argparse
from pathlib import Path

from ocvc_transforms.analysis.report.markup import SIGNATURE
from ocvc_transforms.analysis.report.page import report
from ocvc_transforms.cli.terminal import printable
from ocvc_transforms.errors import OutputError
from ocvc_transforms.formats.results.reader import MANIFEST, read_manifest
from ocvc_transforms.formats.storage import files
from ocvc_transforms.formats.storage.paths import expand, identity


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", metavar="RESULT_DIR", help="the folder that ocvc run wrote")
    add("-o", "--output", metavar="FILE", help="where to write (default: RESULT_DIR/report.html)")
    add("--overwrite", action="store_true", help="replace the file even if it is not a report")
    add(
        "--input",
        action="extend",
        nargs="+",
        metavar="INPUT",
        help="what the run read, so that drawings of small graphs have every edge",
    )
    add(
        "--graph",
        action="append",
        default=[],
        metavar="ID",
        help="show this graph in detail; repeatable (default: the largest, and two with the "
        "highest certified ratios)",
    )


def execute(args: argparse.Namespace) -> int:
    path = args.output or files.join(args.result, "report.html")
    _check_spares_its_sources(path, args.result, args.input or [])
    if not args.overwrite and files.exists(path) and not _is_report(path):
        raise OutputError(
            f"{path} exists and is no report: choose another name, or add --overwrite"
        )
    page = report(args.result, inputs=args.input, graphs=args.graph).encode()
    with files.create_whole(path) as file:
        file.write(page)
    print(f"Wrote {printable(path)} ({len(page) / 1000:,.0f} kB)")
    return 0


def _check_spares_its_sources(path: str, result: str, inputs: list[str]) -> None:
    manifest = read_manifest(result)
    parts = [file["path"] for output in manifest["outputs"].values() for file in output["files"]]
    if identity(path) in {identity(files.join(result, name)) for name in (MANIFEST, *parts)}:
        raise OutputError(f"{path} belongs to the result: choose another name")
    read = [name for pattern in inputs for name in expand(pattern)]
    if vertices := ((manifest.get("reading") or {}).get("graph") or {}).get("vertices"):
        read.append(vertices)
    if identity(path) in map(identity, read) and not _is_report(path):
        raise OutputError(f"{path} is an input of the run: choose another name")


def _is_report(path: str) -> bool:
    if files.is_local(path) and not Path(path).is_file():
        raise OutputError(f"{path} is not a file: give --output a name such as report.html")
    with files.open_binary(path) as file:
        return SIGNATURE.encode() in file.read(200)
