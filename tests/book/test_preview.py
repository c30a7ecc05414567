"""The preview re-executes what a change can affect, and no more."""

import os
import socket
import subprocess
import sys
import time
from urllib.error import URLError
from urllib.request import ProxyHandler, build_opener

import psutil

from lotterylib._site import cache, notebooks, preview
from lotterylib._site.preview import Saves
from tests.book.small import book, chapter, run

COUNT = "print({0!r}, file=open('../runs', 'a'))"


def test_a_save_reruns_only_the_chapter_whose_code_changed(tmp_path):
    book(tmp_path, "file: chapters/one", "file: chapters/two")
    chapter(tmp_path, COUNT.format("one"), prose="First.")
    chapter(tmp_path, COUNT.format("two"), name="two")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    start = "from lotterylib._site.command import main; main()"
    options = ["--preview", "--port", str(port), tmp_path]

    def runs_once_shown(text):
        deadline = time.monotonic() + 300
        address = f"http://127.0.0.1:{port}/chapters/one.html"
        while server.poll() is None and time.monotonic() < deadline:
            try:
                if text in build_opener(ProxyHandler({})).open(address).read().decode():
                    return sorted((tmp_path / "runs").read_text().split())
            except URLError:
                pass
            time.sleep(0.3)
        raise AssertionError(f"the preview never showed {text}")

    with subprocess.Popen([sys.executable, "-c", start, *options]) as server:
        try:
            assert runs_once_shown("First.") == ["one", "two"]
            sockets = psutil.Process(server.pid).net_connections()
            assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
            chapter(tmp_path, COUNT.format("one"), prose="Second.")
            assert runs_once_shown("Second.") == ["one", "two"]
            chapter(tmp_path, COUNT.format("again"), prose="Third.")
            assert runs_once_shown("Third.") == ["again", "one", "two"]
        finally:
            server.terminate()
    assert not (tmp_path / "_build" / "html").exists()


def test_files_saved_together_or_moved_in_cause_one_rebuild(tmp_path):
    rebuilds = []
    elsewhere = chapter(book(tmp_path), "1", name="old").rename(tmp_path / "old")
    os.utime(elsewhere, (0, 0))
    saves = Saves(tmp_path, lambda: rebuilds.append(1))

    def rebuilds_so_far():
        for _ in range(4):
            saves.examine()
        return len(rebuilds)

    for name in range(11):
        chapter(tmp_path, "1", name=str(name))
        saves.examine()
    assert rebuilds_so_far() == 1
    (tmp_path / "chapters" / "0.ipynb~").touch()
    assert rebuilds_so_far() == 1
    elsewhere.replace(tmp_path / "chapters" / "0.ipynb")
    assert rebuilds_so_far() == 2
    (tmp_path / "chapters" / "1.ipynb").unlink()
    assert rebuilds_so_far() == 3


def test_prose_saved_during_a_run_shows_after_the_next_rebuild(tmp_path):
    edit = """from pathlib import Path
file = Path("one.ipynb")
file.write_text(file.read_text().replace("Bef" + "ore.", "Aft" + "er."))
__import__("os").utime(file, (0, 0))  # as old as a file moved in can be"""
    chapter(book(tmp_path), edit, prose="Before.")
    for _ in range(2):
        result = run(preview.build, str(tmp_path))
        assert result.returncode == 0, result.stderr
    assert "After." in (tmp_path / "_build/preview/html/chapters/one.html").read_text(
        "utf-8"
    )


def test_a_run_is_forgotten_when_the_library_the_pins_or_the_data_change(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(cache, "LIBRARY", tmp_path / "library")
    cache.LIBRARY.mkdir()
    path = chapter(tmp_path, "1")
    notebook = notebooks.read(path)
    for changed in ("library/model.py", "requirements.txt", "chapters/counts.csv"):
        before = cache.Cache(tmp_path / "runs", tmp_path)
        before.recall(path, notebook)
        before.keep(path, notebook)
        assert cache.Cache(tmp_path / "runs", tmp_path).recall(path, notebook)
        (tmp_path / changed).write_text("new")
        assert cache.Cache(tmp_path / "runs", tmp_path).recall(path, notebook) is None
