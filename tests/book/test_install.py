"""Installing as a reader would, each time into a new environment."""

import subprocess
import sys

import pytest

from tests.book.layout import NOTEBOOKS, PAGES, ROOT

pytestmark = pytest.mark.install


def run(*command, cwd, succeeds=True):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert (result.returncode == 0) == succeeds, result.stdout + result.stderr
    return result.stdout + result.stderr


def installed(folder, requirement):
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    run("env/bin/pip", "install", requirement, cwd=folder)
    return folder / "env" / "bin"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT, cwd=folder)
    (built,) = folder.glob("*.whl")
    return built


def test_the_library_installs_without_jupyter_book(tmp_path, wheel):
    programs = installed(tmp_path, wheel)
    packages = run(programs / "python", "-m", "pip", "freeze", cwd=tmp_path)
    assert "jupyter" not in packages and "matplotlib" not in packages
    code = "from lotterylib import lottery; print(lottery.critical_variance(0.5, -0.5))"
    assert run(programs / "python", "-c", code, cwd=tmp_path).startswith("2.204")

    refusal = run(programs / "lottery-book", "book", cwd=tmp_path, succeeds=False)
    assert "lotterylib[book]" in refusal and not (tmp_path / "book").exists()


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_command_writes_and_builds_the_book(tmp_path, wheel, source):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git repository")
    # Before 24.1, pip rejects a git address that names no host.
    clone = ROOT.as_uri().replace("file://", "git+file://localhost")
    address = wheel.as_uri() if source == "wheel" else clone
    programs = installed(tmp_path, f"lotterylib[book] @ {address}")
    book = tmp_path / "my book"
    progress = run(programs / "lottery-book", book, cwd=tmp_path)

    for notebook in NOTEBOOKS:
        assert f"finished {notebook.name}" in progress
        assert (book / "chapters" / notebook.name).is_file()
    for page in PAGES:
        assert (book / "_build" / "html" / "chapters" / f"{page}.html").is_file()
    again = run(programs / "lottery-book", book, cwd=tmp_path, succeeds=False)
    assert "not an empty folder" in again
