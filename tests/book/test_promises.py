"""What was released keeps working: its names, its own tests, its book and its pickles."""

import io
import os
import pickle
import shutil
import subprocess
import sys
import zipfile

import griffe
import numpy as np
import pytest

from lotterylib._site import notebooks, stamp
from tests.book import pickled
from tests.book.layout import ROOT
from tests.book.small import build, page

# A commit for each release, and so for each version of the folder that lottery-book writes.
RELEASES = ["d8d9931", "5a9b02f"]
# What each one's built book holds: its verdicts, Hatfield and Chesson's sliders, and
# marks of its own markup in the primer.
BOOKS = {
    "d8d9931": (143, 3, ['class="pasted-text">0.25<', "Show the solution"]),
    "5a9b02f": (177, 1, ['data-quote="needed">0.254<', '<details class="solution">']),
}
WRITE = """import pathlib, sys, lotterylib._site.command as command
command.write_copy(pathlib.Path(sys.argv[1]))"""


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git repository")
    archive = subprocess.check_output(
        ["git", "archive", "--format=zip", request.param], cwd=ROOT
    )
    folder = tmp_path_factory.mktemp("release") / request.param
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


def breakages(old, new):
    before, after = (
        griffe.load("lotterylib", search_paths=[root], try_relative_path=False)
        for root in (old, new)
    )
    found = griffe.find_breaking_changes(before, after)
    return [breakage.explain() for breakage in found if not is_harmless(breakage)]


def is_harmless(breakage):
    if breakage.kind == griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT:
        # None means 600 years unless a tolerance is given.
        old, new = breakage.old_value, breakage.new_value
        return (old.name, str(old.default), str(new.default)) == ("years", "600", "None")
    # This kind compares the code that computes an attribute, and not its value.
    return breakage.kind == griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE


def test_no_public_name_or_argument_has_gone(release):
    assert breakages(release, ROOT) == []


def test_the_checker_sees_a_renamed_argument(release, tmp_path):
    library = shutil.copytree(release / "lotterylib", tmp_path / "lotterylib")
    file = library / "lottery" / "_stationary.py"
    file.write_text(file.read_text("utf-8").replace("covariances", "thetas"), "utf-8")
    assert "covariances" in str(breakages(release, tmp_path))


@pytest.mark.parametrize("release", RELEASES[1:], indirect=True)
def test_what_the_release_pickled_loads_and_works(release, tmp_path):
    file = tmp_path / "objects.pickle"
    old_library = os.environ | {"PYTHONPATH": str(release)}
    script = shutil.copy(pickled.__file__, tmp_path)
    subprocess.run([sys.executable, script, file], env=old_library, check=True)
    assert b"lotterylib._estimate" in file.read_bytes()

    loaded = pickle.loads(file.read_bytes())
    assert loaded.keys() == pickled.USES.keys()
    for name, (thing, result) in loaded.items():
        np.testing.assert_allclose(pickled.USES[name](thing), result, 1e-9, err_msg=name)
        assert str(thing) and repr(thing)
        assert getattr(thing, "_repr_html_", thing.__repr__)()
        assert isinstance(thing == pickle.loads(pickle.dumps(thing)), bool), name


@pytest.mark.parametrize("release", ["5a9b02f"], indirect=True)
def test_the_code_of_each_unstamped_chapter_is_known(release):
    chapters = map(notebooks.read, release.glob("chapters/*.ipynb"))
    assert set(map(stamp.code_digest, chapters)) == stamp.CODES_OF_1_1


@pytest.mark.install
def test_the_releases_own_tests_pass(release, tmp_path):
    shutil.copytree(
        release / "tests", tmp_path / "tests", ignore=shutil.ignore_patterns("book")
    )
    subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "--import-mode=importlib", "tests"],
        cwd=tmp_path,
        check=True,
    )


@pytest.mark.install
def test_a_book_written_by_the_release_still_builds(release, tmp_path):
    subprocess.run([sys.executable, "-c", WRITE, tmp_path], cwd=release, check=True)
    sources = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    verdicts, sliders, marks = BOOKS[release.name]

    result = build(tmp_path)
    assert result.returncode == 0, result.stderr
    assert all(file.read_bytes() == content for file, content in sources.items())
    primer = page(tmp_path, "primer")
    assert [mark for mark in [*marks, "<figcaption>"] if mark not in primer] == []
    assert 'class="cover"' in page(tmp_path, "index")
    assert page(tmp_path, "scorecard").count('class="verdict ') == verdicts
    assert page(tmp_path, "hatfield_chesson_1989").count('class="playable"') == sliders
