"""The real server, on a loopback port that each test opens for itself."""

import io
import json
import queue
import signal
import socket
import subprocess
import sys
from pathlib import Path

import httpx
import numpy as np
import psutil
import pytest
from PIL import Image

from contour_index.core.settings import Settings
from contour_index.review.picture_set import PictureSet
from contour_index.review.server import MAX_BODY_BYTES

WHOLE = "left=0&top=0&right=400&bottom=300&step=1"
DAB = {"kind": "stroke", "label": 1, "radius": 5, "points": [[160, 150]]}


@pytest.fixture
def connect(servers):
    def client(address):
        origin = {"Origin": address.rsplit("/", 2)[0]}
        return servers.enter_context(
            httpx.Client(base_url=address, headers=origin, trust_env=False, timeout=60)
        )

    return client


def post(client, *edits, position=0, **options):
    stamp = client.get(f"pictures/{position}/status").json().get("stamp", "")
    body = {"stamp": stamp, "tab": f"tab {position}", "first": 1, "edits": edits}
    return client.post(f"pictures/{position}/edits", content=json.dumps(body), **options)


@pytest.mark.usefixtures("coarse")
def test_only_the_pages_own_requests_are_answered(serve, connect, heart):
    client = connect(serve(heart))
    root = client.headers["Origin"]
    assert "default-src 'none'" in client.get("").headers["Content-Security-Policy"]
    for address in (f"{root}/", f"{root}/album", f"{root}/{'a' * 24}/album", f"{root}/é/album"):
        assert client.get(address).status_code == 403
    assert client.get("album", headers={"Origin": "null"}).status_code == 403
    assert post(client, DAB, headers={"Origin": "http://other.invalid"}).status_code == 403
    del client.headers["Origin"]
    assert client.get("album", headers={"Host": "other.invalid"}).status_code == 403
    assert post(client, DAB).status_code == 403
    assert not client.get("pictures/0/status").json()["can_undo"]


@pytest.mark.usefixtures("coarse")
def test_nothing_but_the_given_pictures_is_served(serve, connect, heart, photo):
    photo("private.png")
    client = connect(serve(heart))
    for address in ("private.png", "heart.png", "pictures/1/status", "pictures/-1/status", "%2e%2e/app.py"):
        assert client.get(address).status_code == 404


@pytest.mark.usefixtures("coarse")
def test_oversized_and_malformed_requests_change_nothing(serve, connect, heart):
    client = connect(serve(heart))
    assert client.post("pictures/0/edits", content=b" " * (MAX_BODY_BYTES + 1)).status_code == 413
    assert client.post("pictures/0/edits", content=iter([b"{}"])).status_code == 411
    for body in (b"", b"[]", b"\xff", b"[" * 100_000):
        assert client.post("pictures/0/edits", content=body).status_code == 400
    points = ([], [[1]], [[1, 2], [3]], [[1e9, 0]], [[float("nan"), 0]], [[1, 1]] * 5001, {}, None, "x")
    changes = [{"label": 6}, {"radius": 0}, {"radius": 1e9}, {"kind": "x"}, *({"points": p} for p in points)]
    flat_ruler = {"kind": "ruler", "ruler": {"start": [0, 0], "end": [0, 0], "length_mm": 1}}
    for edit in (*(DAB | change for change in changes), flat_ruler, {"kind": "basis", "key": "model"}, 3):
        assert post(client, DAB, edit).status_code == 400, edit
    for query in ("", WHOLE.replace("400", "401"), WHOLE.replace("step=1", "step=0")):
        assert client.get(f"pictures/0/photograph?{query}").status_code == 400
    assert not client.get("pictures/0/status").json()["can_undo"]


@pytest.mark.usefixtures("coarse")
def test_a_mark_of_one_pixel_shows_in_a_coarse_tile(serve, connect, heart):
    client = connect(serve(heart))
    post(client, DAB | {"radius": 0.1, "points": [[398.5, 17.5]]})
    tile = client.get(f"pictures/0/marks?{WHOLE.replace('step=1', 'step=7')}").content
    assert np.argwhere(np.asarray(Image.open(io.BytesIO(tile)))).tolist() == [[17 // 7, 398 // 7]]


@pytest.mark.usefixtures("coarse")
def test_a_lasso_shows_in_the_marks_more_faintly_than_a_stroke(serve, connect, heart):
    client = connect(serve(heart))
    post(client, {"kind": "lasso", "label": 1, "points": [[0, 0], [50, 0], [0, 50]]}, DAB)
    tile = Image.open(io.BytesIO(client.get(f"pictures/0/marks?{WHOLE}").content)).convert("RGBA")
    lasso, stroke = tile.getpixel((5, 5)), tile.getpixel((160, 150))
    assert lasso[:3] == stroke[:3] and 0 < lasso[3] < stroke[3]


@pytest.mark.usefixtures("coarse")
def test_a_blind_run_tells_no_name(serve, connect, servers, photo, rgb, desk, tmp_path, monkeypatch, capfd):
    exif = Image.Exif()
    exif[270] = "secret"
    photo("secret/secret-tagged.jpg", exif=exif, comment="secret")
    photo("secret/secret-bad-marks.png").with_name("secret-bad-marks.marks.png").write_text("x")
    earlier = desk(photo("secret/secret-changed.png"))
    earlier.dab(1, 160, 150)
    earlier.pictures.sync()
    photo("secret/secret-changed.png", rgb // 2 + 20)
    for name in ("secret-broken.jpg", "secret-notes.txt"):
        (tmp_path / "secret" / name).write_text("x")
    monkeypatch.setattr("contour_index.io.atomic.os.fsync", lambda _: Path("/secret/none").stat())

    def everything(**options):
        client = connect(serve(tmp_path / "secret", classifier="fisher", **options))
        answers = [client.get(""), client.get("album")]
        for k in range(4):
            answers.append(post(client, DAB | {"label": 2}, position=k))
            parts = ("status", "preview", f"photograph?{WHOLE}", f"marks?{WHOLE}")
            answers += [client.get(f"pictures/{k}/{part}") for part in parts]
        polls = (client.get("pictures/0/status") for _ in range(20_000))
        last = next(status for status in polls if len(status.json()["failures"]) == 2)
        servers.close()
        said = "".join(str(each.headers) + each.text for each in [*answers, last])
        return said + "".join(capfd.readouterr())

    blind = everything(blind=True)
    assert "secret" not in blind
    for words in ("cannot be opened", "cannot be used", "changed since", "cannot be written", "Passed over"):
        assert words in blind
    assert "secret-changed.marks.png" in everything()


@pytest.mark.usefixtures("coarse")
def test_a_fault_in_a_blind_run_tells_no_name(serve, connect, heart, monkeypatch, capfd):
    client = connect(serve(heart, blind=True))
    monkeypatch.setattr("contour_index.review.routes.preview_document", lambda *_: int(heart.name))
    answer = client.get("pictures/0/preview")
    assert answer.status_code == 500 and "ValueError" in answer.text
    assert "heart.png" not in answer.text + capfd.readouterr().err


def test_a_blind_run_shuffles_the_pictures():
    paths = [Path(f"{k}.jpg") for k in range(30)]
    shuffled = PictureSet(paths, Settings(), blind=True).paths
    assert shuffled != paths and sorted(shuffled) == sorted(paths)


@pytest.mark.usefixtures("coarse")
def test_each_run_has_its_own_token(serve, connect, heart):
    first, second = (httpx.URL(serve(heart, classifier="fisher")) for _ in range(2))
    assert connect(str(first.copy_with(path=second.path))).get("album").status_code == 403


@pytest.mark.usefixtures("coarse")
def test_the_command_opens_the_browser_on_the_address_that_it_prints(ci, heart, monkeypatch):
    opened = queue.Queue()
    monkeypatch.setattr("webbrowser.open", opened.put)
    # In place of waiting for Ctrl-C.
    monkeypatch.setattr("contour_index.review.run.wait_until", lambda *_: None)
    result = ci("mark", heart)
    assert result.exit_code == 0 and opened.get(timeout=60) == result.stdout.strip()


@pytest.mark.usefixtures("coarse")
def test_a_port_in_use_is_one_sentence(ci, heart):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = ci("mark", heart, "--no-browser", "--port", taken.getsockname()[1])
    assert result.exit_code == 1 and "leave out --port" in result.stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_the_command_listens_on_loopback_and_saves_the_last_stroke_when_stopped(connect, heart, saved, name):
    command = [sys.executable, "-m", "contour_index", "mark", heart, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            client = connect(process.stdout.readline().strip())
            assert {each.laddr.ip for each in psutil.Process(process.pid).net_connections()} == {"127.0.0.1"}
            assert post(client, DAB).status_code == 200
        finally:
            process.send_signal(getattr(signal, name))
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 0 and said.endswith("All marks are saved.\n")
    assert saved()[150, 160] == 1
