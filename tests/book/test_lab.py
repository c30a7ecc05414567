"""The sliders in JupyterLab, whose Plotly renderer is not the one that the site uses."""

import json
import os
import subprocess
import sys
import time

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

SLIDER = """import plotly.graph_objects as go
from lotterylib.book import slider
slider({str(n): [go.Scatter(y=[0, n])] for n in range(3)}, "n = ", alt="A line.")"""


@pytest.fixture
def lab(tmp_path, chromium):
    """The address of a notebook with one slider, in a JupyterLab of its own."""
    notebook = new_notebook(cells=[new_code_cell(SLIDER)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "slider.ipynb")
    folders = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR")
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        # The default manager would call PyPI.
        "--LabApp.extension_manager=readonly",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options],
        cwd=tmp_path,
        env=os.environ | dict.fromkeys(folders, str(tmp_path)),
    ) as server:
        try:
            # The server writes its address, and then a page that opens it.
            deadline = time.monotonic() + 120
            while not any(tmp_path.glob("jpserver-*-open.html")):
                assert server.poll() is None and time.monotonic() < deadline
                time.sleep(0.2)
            info = json.loads(next(tmp_path.glob("jpserver-*.json")).read_text())
            yield f"{info['url']}lab/tree/slider.ipynb?token={info['token']}"
        finally:
            server.terminate()


def test_a_slider_works_in_jupyterlab(browser, lab):
    page = browser.new_page()
    page.goto(lab)
    page.get_by_text("| Idle").wait_for(timeout=120_000)
    page.locator(".jp-CodeCell .cm-content").press("Shift+Enter")
    figure = page.locator(".jp-OutputArea .js-plotly-plot")
    rail = figure.locator(".slider-rail-touch-rect")
    rail.wait_for()
    rail.click(position={"x": rail.bounding_box()["width"] - 20, "y": 10})
    figure.get_by_text("n = 2").wait_for()
    assert figure.evaluate("f => f.data.map(trace => trace.visible)") == [
        False,
        False,
        True,
    ]
    assert figure.bounding_box()["height"] > 300
    # A responsive figure collapses in a long notebook, though not in one as short as this.
    assert figure.evaluate("f => f._context.responsive") is False
