"""File objects as programs really hand them over, and an HTTP server on the loopback interface."""

import gzip
import io
import mmap
import re
import tarfile
import threading
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.tools.streams import Pipe


class SeekReturnsNothing(io.BytesIO):
    """As an SFTP file of paramiko."""

    def seek(self, offset, whence=0):
        super().seek(offset, whence)


class SeekRaises(io.BytesIO):
    def seek(self, offset, whence=0):
        raise NotImplementedError


class SeekIsIgnored(io.BytesIO):
    def seek(self, offset, whence=0):
        return self.tell()


class SeeksOnlyForward(io.BytesIO):
    def seek(self, offset, whence=0):
        if whence == io.SEEK_SET and offset < self.tell():
            raise OSError("it cannot go back")
        return super().seek(offset, whence)


class DoesNotKnowItsEnd(io.BytesIO):
    def seek(self, offset, whence=0):
        if whence == io.SEEK_END:
            raise ValueError("its size is unknown")
        return super().seek(offset, whence)


class GivesLittleAtATime(io.BytesIO):
    def read(self, size=-1):
        return bytearray(super().read(min(size, 777)))


class OnlyReads:
    def __init__(self, data):
        self.read = io.BytesIO(data).read


class ClaimsToSeek(Pipe):
    def seekable(self):
        return True

    def tell(self):
        return self._data.tell() + len(self.written)


def tar_member(data, mode):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w" + mode) as tar:
        member = tarfile.TarInfo("clip")
        member.size = len(data)
        tar.addfile(member, io.BytesIO(data))
    tar = tarfile.open(fileobj=io.BytesIO(packed.getvalue()), mode="r" + mode)  # noqa: SIM115
    return tar.extractfile(tar.next())


def zip_member(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("clip", data)
    return zipfile.ZipFile(packed).open("clip")


def memory_map(data):
    mapped = mmap.mmap(-1, len(data))
    mapped[:] = data
    return mapped


def after_other_bytes(data):
    file = io.BytesIO(b"other" + data)
    file.seek(5)
    return file


# Each makes a file object from its bytes.
SEEKABLE = {
    "BytesIO": io.BytesIO,
    "after other bytes": after_other_bytes,
    "seek returns nothing": SeekReturnsNothing,
    "short reads": GivesLittleAtATime,
    "tar member": lambda data: tar_member(data, ":gz"),
    "zip member": zip_member,
    "gzip": lambda data: gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(data))),
    "memory map": memory_map,
}
UNSEEKABLE = {
    "streamed tar member": lambda data: tar_member(data, "|"),
    "streamed tar.gz member": lambda data: tar_member(data, "|gz"),
    "gzip of a pipe": lambda data: gzip.GzipFile(fileobj=Pipe(gzip.compress(data))),
    "seek raises": SeekRaises,
    "seek is ignored": SeekIsIgnored,
    "seeks only forward": SeeksOnlyForward,
    "does not know its end": DoesNotKnowItsEnd,
    "buffered, and claims to seek": lambda data: io.BufferedReader(ClaimsToSeek(data)),
    "only reads": OnlyReads,
}


class _Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self._start(200, len(self.server.content))

    def do_GET(self):
        body = self.server.content
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if wanted:
            body = body[int(wanted[1]) : int(wanted[2]) + 1]
        self.server.sent.append(len(body))
        self._start(206 if wanted else 200, len(body))
        self.wfile.write(body)

    def _start(self, status, size):
        self.send_response(status)
        self.send_header("Content-Length", str(size))
        self.end_headers()

    def log_message(self, *arguments):
        pass


@contextmanager
def http_server():
    """It serves its `content` at `url`, and appends the size of each body to `sent`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/clip.spc"
        server.sent = []
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
