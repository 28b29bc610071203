"""One suite of paths, for the local disk, S3 and HDFS."""

import functools
import os
import subprocess
import sys

import boto3
import pytest
from apache_beam.io.filesystems import FileSystems

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main
from ocvc_transforms.formats.storage import files, remote
from ocvc_transforms.formats.storage.paths import expand
from tests.formats.storage import servers

TREE = ["a.avro", "b.txt", "empty.avro", "day=1/c.avro", "day=1/x/d.avro", "day=2/e.txt"]
HIDDEN = ["_logs/f.avro", "day=1/.c.avro.crc"]
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"


def s3_client(flags):
    keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
    endpoint = flags[0].partition("=")[2]
    return boto3.session.Session().client("s3", "us-east-1", endpoint_url=endpoint, **keys)


@pytest.fixture(scope="module")
def s3_flags():
    with servers.s3() as flags, pytest.MonkeyPatch.context() as patch:
        # Beam makes a session for each request, which takes far longer than the request.
        patch.setattr(boto3.session, "Session", functools.cache(boto3.session.Session))
        s3_client(flags).create_bucket(Bucket="bucket")
        yield flags


@pytest.fixture(scope="module", params=["disk", "s3", "hdfs"])
def place(request, tmp_path_factory, s3_flags):
    """A folder with ``TREE`` in its folder ``data``, and the flags that reach it."""
    disk = tmp_path_factory.mktemp("files")
    with servers.web_hdfs(disk) as hdfs_flags:
        root, flags = {
            "disk": (f"{disk}/root", []),
            "s3": ("s3://bucket/root", s3_flags),
            "hdfs": ("hdfs://root", hdfs_flags),
        }[request.param]
        remote.use_flags(flags)
        client = s3_client(s3_flags)
        for name in [*(f"data/{name}" for name in (*TREE, *HIDDEN)), "data-2/g.avro"]:
            content = b"" if "empty" in name else b"a b\nb c\n"
            (disk / "root" / name).parent.mkdir(parents=True, exist_ok=True)
            (disk / "root" / name).write_bytes(content)
            client.put_object(Bucket="bucket", Key=f"root/{name}", Body=content)
        yield root, flags
    FileSystems.set_options(None)


@pytest.fixture
def root(place):
    remote.use_flags(place[1])
    return place[0]


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("", TREE),
        ("/", TREE),
        ("/*", TREE),
        ("/**", TREE),
        ("/a.avro", ["a.avro"]),
        ("/empty.avro", ["empty.avro"]),
        ("/*.avro", ["a.avro", "empty.avro"]),
        ("/**/*.avro", ["a.avro", "empty.avro", "day=1/c.avro", "day=1/x/d.avro"]),
        ("/*/*.avro", ["day=1/c.avro"]),
        ("/day=[2-9]", ["day=2/e.txt"]),
        ("/day=?/", ["day=1/c.avro", "day=1/x/d.avro", "day=2/e.txt"]),
        ("/day=1?c.avro", None),
        ("/_logs/*", ["_logs/f.avro"]),
        ("/a", None),
    ],
)
def test_a_pattern_finds_the_same_files_everywhere(root, pattern, names):
    if names is None:
        with pytest.raises(ocvc.InputError, match=r"no file matches|no such file"):
            expand(f"{root}/data{pattern}")
    else:
        sizes = {f"{root}/data/{name}": 0 if "empty" in name else 8 for name in names}
        assert expand(f"{root}/data{pattern}") == sizes


def test_the_commands_run_overwrite_and_verify(place, capsys):
    root, flags = place
    graph, out = f"{root}/data/b.txt", f"{root}/out"
    run = ["run", graph, "-o", out, "--overwrite", "--format=jsonl"]
    for command in run, run, ["verify", graph, out], ["report", out]:
        FileSystems.set_options(None)
        assert main([command[0], *flags, *command[1:]]) == 0, capsys.readouterr()
    assert len(ocvc.read_output(out, "decisions")) == 3
    assert len(files.files_under(out)) == 8


def test_s3_needs_no_pipeline_and_no_flags(s3_flags):
    script = (
        "import ocvc_transforms as ocvc; path = 's3://bucket/alone/e.avro';"
        "ocvc.write_events([ocvc.VertexEvent('g', 'a', 0)], path);"
        "from ocvc_transforms.formats.inputs import read_tables;"
        "print(*[table['vertex_id'][0] for table in read_tables('s3://bucket/alone')])"
    )
    keys = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test"}
    environment = os.environ | keys | {"AWS_ENDPOINT_URL": s3_flags[0].partition("=")[2]}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment) == b"a\n"


def test_a_linked_folder_is_read_once_and_a_loop_ends(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere/e.txt").touch()
    (tmp_path / "data/link").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "data/loop").symlink_to(tmp_path / "data")
    assert files.files_under(str(tmp_path / "data")) == {"link/e.txt": 0}
