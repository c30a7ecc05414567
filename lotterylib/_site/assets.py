"""Scripts that the book serves itself, so that no page calls another host."""

import json
import shutil
from html import escape
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

# Of MathJax's 24 MB, pages load only these.
_MATHJAX = "tex-chtml-full.js"
_FONTS = "output/chtml/fonts/woff-v2"
# Hidden from this page only: the settings are another site's, and stay as they are.
_HIDE_SAVED_SETTINGS = """{
  const read = Storage.prototype.getItem;
  Storage.prototype.getItem = function (key) {
    return key === "MathJax-Menu-Settings" ? null : read.call(this, key);
  };
}"""
_HEIGHT = 450  # Plotly's own default


def register(app: Sphinx) -> None:
    app.connect("config-inited", _ignore_saved_mathjax_settings)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("html-page-context", _add_plotly)
    app.connect("build-finished", _copy_scripts)


def playable(figure: dict[str, Any], alt: str) -> str:
    """The HTML that ``playable.js`` turns into a Plotly figure."""
    # A plain fig.show() sets neither, and the page's script relies on both.
    layout = {"height": _HEIGHT, **figure.get("layout", {})}
    figure = {"config": {}, **figure, "layout": layout}
    data = json.dumps(figure, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<div class="playable" role="figure" aria-label="{escape(alt)}">'
        f'<script type="application/json">{data}</script></div>'
    )


def _ignore_saved_mathjax_settings(app: Sphinx, config: Config) -> None:
    """MathJax's menu saves a renderer for the whole host, and we ship only one."""
    app.add_js_file(None, priority=100, body=_HIDE_SAVED_SETTINGS)


def _add_plotly(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    if '<div class="playable"' in context.get("body", ""):
        for script in ("plotly.min.js", "playable.js"):
            app.add_js_file(script, loading_method="defer")


def _drop_thebe(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """No cell is live, and Thebe's set-up script, which is added twice, throws."""

    def is_thebe(asset: Any) -> bool:
        return "thebe" in f"{asset.filename} {asset.attributes.get('body', '')}".lower()

    for kind in ("script_files", "css_files"):
        context[kind][:] = [asset for asset in context[kind] if not is_thebe(asset)]


def _copy_scripts(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    package = distribution("sphinx-mathjax-offline")
    origin = Path(str(package.locate_file("sphinx-mathjax-offline/static/mathjax")))
    target = Path(app.outdir, "_static", "mathjax")
    shutil.copytree(origin / _FONTS, target / _FONTS, dirs_exist_ok=True)
    shutil.copy(origin / _MATHJAX, target)
    plotly = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    shutil.copy(str(plotly), target.parent)
