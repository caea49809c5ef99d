"""A stand-in for GWOSC's archive on loopback, written from its client and its documents.

    with StandIn({"H1": [(start, start + 600)], "L1": [(start, start + 500)]}) as archive:
        list_run("O4a", start, start + 600, host=archive.url)

The fixture `stand_in` takes the same arguments, and stops the server when the test ends.
"""

import hashlib
import io
import json
import math
import re
import threading
import time
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import h5py
import numpy as np

O4A = (1368975618, 1389456018)
FLAGS = (
    *("DATA", "CBC_CAT1", "CBC_CAT2", "CBC_CAT3", "BURST_CAT1", "BURST_CAT2", "BURST_CAT3"),
    *("STOCH_CAT1", "CW_CAT1"),
)
INJECTION_FLAGS = ("NO_CBC_HW_INJ", "NO_BURST_HW_INJ", "NO_DETCHAR_HW_INJ", "NO_STOCH_HW_INJ")
WHITE_ASD = 4e-24  # Hz^-1/2
RELEASE = "O4a_4KHZ_R1"
DEFAULT_PAGE = 20
CONNECTION_LIMIT = 25
_MOST_SUMMED_SAMPLES = 2**25
# The client keeps replies by their URL, so no two stand-ins of one process may have one port.
_USED_PORTS = set()


def white_noise(detector, start, seconds, rate):
    """The samples of one file: seeded white noise at LIGO's level."""
    rng = np.random.default_rng([start, *detector.encode()])
    return rng.standard_normal(seconds * rate) * WHITE_ASD * math.sqrt(rate / 2)


def file_name(detector, start, seconds=4096, rate=4096):
    return f"{detector[0]}-{detector}_GWOSC_O4a_{rate // 1024}KHZ_R1-{start}-{seconds}.hdf5"


def write_file(target, detector, start, rate, samples, mask, compression=None):
    """Write `samples` and a quality `mask`, one value a second, in GWOSC's layout."""
    with h5py.File(target, "w") as file:
        strain = file.create_dataset("strain/Strain", data=samples, compression=compression)
        strain.attrs.update(Xstart=start, Xspacing=1 / rate, Npoints=len(samples))
        quality = file.create_dataset("quality/simple/DQmask", data=np.asarray(mask, np.uint32))
        quality.attrs.update(Xstart=start, Xspacing=1.0, Bits=len(FLAGS))
        file["quality/simple/DQShortnames"] = np.array(FLAGS, dtype="S")
        file["meta/Detector"] = detector
        file["meta/GPSstart"] = start
        file["meta/Duration"] = len(samples) // rate


def _folder(start):
    """The archive keeps its files in folders of 2^20 s."""
    return start >> 20 << 20


def seconds_in(segments, start, seconds):
    """Whether each second from GPS `start` on lies in one of `segments`."""
    times = start + np.arange(seconds)
    inside = np.zeros(seconds, bool)
    for first, stop in segments:
        inside |= (first <= times) & (times < stop)
    return inside


class StandIn:
    """Serves O4a with the given `segments`: whole GPS (start, end) by detector.

    Args:
        strain: Makes a file's samples, as `white_noise` does. NaN is put outside the segments.
        folder: Holds ready files, named by `file_name`, which are served in place of `strain`.
        timelines: Segments by names such as "H1_CBC_CAT1". Other flags pass wherever there is data.
        file_seconds, rate: Less than GWOSC's 4096 makes a test cheap. A rate is a multiple of 1024.
        page_size: The most rows in a page, whatever `pagesize` asks for.
        links_to: The host in its links, if not itself: a mirror may copy GWOSC's replies.

    Attributes:
        url: What to give as the host.
        requests: The path and query of each request so far.
        downloads: How often each file has been sent whole, by name.
        unlisted: Names of files to leave out of its replies.
        md5: Gives a file's MD5 sum from its name. If it is None there is no list of sums, which is
            the default where making all the files would be dear.
        delay: How long [s] each file takes to send.
        most_at_once: The most files that it has been sending at one moment.
    """

    def __init__(
        self,
        segments,
        strain=white_noise,
        *,
        folder=None,
        timelines=None,
        file_seconds=4096,
        rate=4096,
        page_size=10_000,
        compression=None,
        links_to=None,
        port=0,
    ):
        self.segments = {
            name: [(int(start), int(end)) for start, end in own] for name, own in segments.items()
        }
        self.strain = strain
        self.folder = folder
        self.timelines = {
            f"{name}_{flag}": own
            for name, own in self.segments.items()
            for flag in (*FLAGS, *INJECTION_FLAGS)
        } | (timelines or {})
        self.file_seconds = file_seconds
        self.rate = rate
        self.page_size = page_size
        self.compression = compression
        self.requests = []
        self.downloads = Counter()
        self.unlisted = set()
        samples = file_seconds * rate * sum(len(self.files(name)) for name in self.segments)
        self.md5 = self._true_md5 if samples <= _MOST_SUMMED_SAMPLES else None
        self.delay = 0
        self.most_at_once = 0
        self._sending = 0
        self.stalled = threading.Event()
        self._stopping = threading.Event()
        self._faults = []
        self._lock = threading.Lock()
        self._server = ThreadingHTTPServer(("127.0.0.1", port), _Handler)
        while not port and self._server.server_port in _USED_PORTS:
            self._server.server_close()
            self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        _USED_PORTS.add(self._server.server_port)
        self._server.archive = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.links_to = links_to or self.url

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._server.shutdown()
        self._server.server_close()

    def fail(self, part, *faults):
        """Answer the next requests whose path holds `part` with these faults, one each.

        A fault is an HTTP status; bytes to send in place of the reply; a URL to redirect to;
        "break", which drops the connection halfway; "cut", which sends half as if it were all;
        or "stall", which sends half, sets `stalled` and hangs.
        """
        self._faults += [(part, fault) for fault in faults]

    def mend(self):
        """Drop the faults that are still to come."""
        with self._lock:
            self._faults.clear()

    def files(self, detector):
        """The GPS start of each file that holds data of a detector, by name."""
        length = self.file_seconds
        starts = {
            start
            for first, stop in self.segments.get(detector, ())
            for start in range(first // length * length, stop, length)
        }
        return {file_name(detector, start, length, self.rate): start for start in sorted(starts)}

    def content(self, name):
        """The bytes of a file; None if there is none of that name."""
        detector = name[2:4]
        start = self.files(detector).get(name)
        if start is None:
            return None
        if self.folder is not None:
            path = Path(self.folder, name)
            return path.read_bytes() if path.exists() else None
        passes = [
            seconds_in(self.timelines[f"{detector}_{flag}"], start, self.file_seconds)
            for flag in FLAGS
        ]
        mask = sum(own.astype(int) << bit for bit, own in enumerate(passes))
        samples = self.strain(detector, start, self.file_seconds, self.rate)
        samples = np.where(np.repeat(passes[0], self.rate), samples, np.nan)
        body = io.BytesIO()
        write_file(body, detector, start, self.rate, samples, mask, self.compression)
        return body.getvalue()

    def _true_md5(self, name):
        return hashlib.md5(self.content(name) or b"").hexdigest()

    def _admits(self):
        """Take `delay` over a file. False if too many are being sent."""
        with self._lock:
            if self._sending == CONNECTION_LIMIT:
                return False
            self._sending += 1
            self.most_at_once = max(self.most_at_once, self._sending)
        time.sleep(self.delay)
        with self._lock:
            self._sending -= 1
        return True

    def _next_fault(self, path):
        with self._lock:
            self.requests.append(path)
            for number, (part, _) in enumerate(self._faults):
                if part in path:
                    return self._faults.pop(number)[1]
        return None

    def _reply(self, path, query):
        """The body for a request; None if there is no such thing."""
        if path.startswith("/archive/data/"):
            return self.content(path.rpartition("/")[2])
        if path == f"/archive/md5/{RELEASE}/strain-hdf.txt" and self.md5:
            return "".join(
                f"{self.md5(name)}  {detector}/{_folder(start)}/{name}\n"
                for detector in self.segments
                for name, start in self.files(detector).items()
            ).encode()
        run = {"name": "O4a", "gps_start": O4A[0], "gps_end": O4A[1]}
        run["detectors"] = list(self.segments)
        start = int(query.get("start", 0))
        stop = int(query.get("stop", 2**32))
        timeline = re.fullmatch(r"/api/v2/timelines/(\w+)/segments", path)
        if path == "/api/v2/runs/O4a":
            return json.dumps(run).encode()
        if path == "/api/v2/runs":
            rows = [run]
        elif path == "/api/v2/runs/O4a/strain-files":
            data = f"{self.links_to}/archive/data/{RELEASE}"
            rows = [
                {"gps_start": first, "hdf5_url": f"{data}/{_folder(first)}/{name}"}
                for name, first in self.files(query["detector"]).items()
                if start <= first < stop and name not in self.unlisted
            ]
        elif timeline and timeline[1] in self.timelines:
            rows = [
                {"start": first, "stop": last}
                for first, last in self.timelines[timeline[1]]
                if first < stop and last > start
            ]
        else:
            return None
        return json.dumps(self._page(rows, path, query)).encode()

    def _page(self, rows, path, query):
        number = int(query.get("page", 1))
        size = min(int(query.get("pagesize", DEFAULT_PAGE)), self.page_size)
        pages = max(math.ceil(len(rows) / size), 1)
        following = f"{self.links_to}{path}?{urlencode(query | {'page': number + 1})}"
        return {
            "results_count": len(rows),
            "results_per_page": size,
            "page_number": number,
            "num_pages": pages,
            "next": following if number < pages else None,
            "results": rows[(number - 1) * size : number * size],
        }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        archive = self.server.archive
        fault = archive._next_fault(self.path)
        if isinstance(fault, int):
            return self._send(fault, b"", {"Retry-After": "0"} if fault == 429 else {})
        if isinstance(fault, bytes):
            return self._send(200, fault)
        if fault and "://" in fault:
            return self._send(302, b"", {"Location": fault})
        url = urlsplit(self.path)
        if url.path.endswith(".hdf5") and not archive._admits():
            return self._send(429, b"", {"Retry-After": "1"})
        body = archive._reply(url.path, dict(parse_qsl(url.query)))
        if body is None:
            return self._send(404, b'{"detail": "Not found."}')
        if fault is None:
            if url.path.endswith(".hdf5"):
                with archive._lock:
                    archive.downloads[url.path.rpartition("/")[2]] += 1
            return self._send(200, body)
        half = body[: len(body) // 2]
        self._send(200, half, {} if fault == "cut" else {"Content-Length": len(body)})
        if fault == "stall":
            archive.stalled.set()
            archive._stopping.wait()

    def _send(self, status, body, headers=None):
        try:
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)
        except ConnectionError:
            pass  # Tests kill their clients.

    def log_message(self, *_):
        pass
