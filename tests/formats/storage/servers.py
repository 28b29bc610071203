"""An S3 server and a WebHDFS server on loopback, for Beam's own clients."""

import json
import shutil
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

from moto.server import ThreadedMotoServer


@contextmanager
def s3():
    """Yields Beam's flags for it. With keys given, boto looks for no others."""
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        yield [
            f"--s3_endpoint_url=http://127.0.0.1:{server.get_host_and_port()[1]}",
            "--s3_access_key_id=test",
            "--s3_secret_access_key=test",
            "--s3_region_name=us-east-1",
        ]
    finally:
        server.stop()


@contextmanager
def web_hdfs(root):
    """A stand-in for Hadoop's REST interface over a folder, with its rules for renaming."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), _WebHdfs)
    server.root = root
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield ["--hdfs_host=127.0.0.1", f"--hdfs_port={server.server_port}", "--hdfs_user=test"]
    finally:
        server.shutdown()
        server.server_close()


def _status(path, name=""):
    is_dir = path.is_dir()
    return {
        "pathSuffix": name,
        "type": "DIRECTORY" if is_dir else "FILE",
        "length": 0 if is_dir else path.stat().st_size,
        "modificationTime": 0,
    }


class _WebHdfs(BaseHTTPRequestHandler):
    def answer(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        path = self.server.root / unquote(url.path).removeprefix("/webhdfs/v1").lstrip("/")
        match query["op"]:
            case "CREATE" if "data" not in query:
                self.send(b"", 307, Location=f"http://{self.headers['Host']}{self.path}&data=1")
            case "CREATE":
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(b"".join(iter(self.chunk, b"")))
                self.send(b"", 201)
            case "MKDIRS":
                path.mkdir(parents=True, exist_ok=True)
                self.send({"boolean": True})
            case _ if not path.exists():
                fault = {"exception": "FileNotFoundException", "message": "File does not exist"}
                self.send({"RemoteException": fault}, 404)
            case "GETFILESTATUS":
                self.send({"FileStatus": _status(path)})
            case "LISTSTATUS":
                listed = {one: one.name for one in path.iterdir()} if path.is_dir() else {path: ""}
                statuses = [_status(one, name) for one, name in listed.items()]
                self.send({"FileStatuses": {"FileStatus": statuses}})
            case "OPEN":
                data = path.read_bytes()[int(query.get("offset", 0)) :]
                self.send(data[: int(query.get("length", len(data)))])
            case "RENAME":
                target = self.server.root / query["destination"].lstrip("/")
                allowed = target.parent.is_dir() and not target.exists()
                self.send({"boolean": bool(allowed and path.rename(target))})
            case "DELETE":
                shutil.rmtree(path) if path.is_dir() else path.unlink()
                self.send({"boolean": True})

    do_GET = do_PUT = do_DELETE = answer  # noqa: N815

    def chunk(self):
        data = self.rfile.read(int(self.rfile.readline(), 16))
        self.rfile.readline()
        return data

    def send(self, body, status=200, **headers):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
