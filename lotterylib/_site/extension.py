"""The book's Sphinx extension: executes the chapters and hands them to Sphinx.

MyST-NB would run them one at a time, in the order Sphinx reads them. Running them first
uses every core, and lets any page report on any chapter.
"""

import gc
import posixpath
from pathlib import Path
from typing import Any

import myst_nb.sphinx_
from myst_nb.core.read import NbReader, create_nb_reader
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import ConfigError, SphinxError
from sphinx.util import logging
from sphinx.util.matching import patfilter

from . import (
    assets,
    download,
    links,
    notebooks,
    page,
    playground,
    prose,
    repository,
    staging,
    staleness,
    summaries,
)
from .cache import Cache
from .files import content

_log = logging.getLogger(__name__)
_BUILDERS = ("html", "dirhtml", "linkcheck")


class ChapterError(SphinxError):
    category = "A chapter failed"


def setup(app: Sphinx) -> dict[str, Any]:
    # Pages are large trees that last the whole build, so frequent collection finds nothing.
    gc.set_threshold(100_000)
    chapters: dict[str, NotebookNode] = {}
    targets: dict[str, dict[str, str]] = {}

    def execute(app: Sphinx, env: BuildEnvironment, to_read: list[str]) -> None:
        # By content, and before the run: a file moved in has an old date, and one saved
        # during the run must count as changed next time.
        sources = {name: content(Path(env.doc2path(name))) for name in env.found_docs}
        earlier = getattr(env, "lottery_sources", {})
        edited = [name for name in sources if sources[name] != earlier.get(name)]
        vars(env)["lottery_sources"] = sources
        try:
            executed, fresh = _run(app)
        except notebooks.ChapterFailed as error:
            raise ChapterError(str(error)) from None
        chapters.update(_publishable(app, executed))
        targets.update({name: links.targets(nb) for name, nb in executed.items()})
        # A change to the library changes no page's source, so dates cannot be trusted.
        stale = env.found_docs - (chapters.keys() - fresh)
        if app.config.lottery_cache and not fresh:  # a preview, after a prose edit
            stale = set()
        to_read[:] = sorted({*to_read, *edited, *stale})

    def reader(path: str, markdown: Any, *rest: Any) -> NbReader | None:
        name = app.env.docname
        if name not in chapters:
            return create_nb_reader(path, markdown, *rest)
        resolve = links.resolver(
            name, targets, lambda to: app.builder.get_relative_uri(name, to)
        )
        return NbReader(lambda _: page.for_the_page(chapters[name], resolve), markdown)

    def offer_downloads(app: Sphinx, error: Exception | None) -> None:
        if error or app.builder.format != "html" or app.config.lottery_cache:
            return
        for name, notebook in chapters.items():
            folder = Path(app.env.doc2path(name)).parent
            download.write(notebook, name, folder, Path(app.outdir), repository.known())

    # MyST-NB has no hook through which a Markdown notebook can be given its outputs.
    myst_nb.sphinx_.create_nb_reader = reader
    app.add_config_value("lottery_cache", "", "")
    # Claims and tables hold mathematics that Sphinx does not see.
    app.set_html_assets_policy("always")
    app.connect("builder-inited", _refuse_other_builders, priority=1)
    app.connect("env-before-read-docs", execute)
    app.connect("build-finished", offer_downloads)
    summaries.register(app, chapters)
    assets.register(app)
    playground.register(app)
    repository.register(app)
    staging.register(app)
    return {"parallel_read_safe": False}


def _refuse_other_builders(app: Sphinx) -> None:
    if app.builder.name not in _BUILDERS:
        raise ConfigError(
            f"The Lottery Book cannot be built as {app.builder.name}, since its claims and "
            f"sliders need a page for each chapter. Use one of: {', '.join(_BUILDERS)}. "
            "For a PDF, print a chapter from the browser."
        )


def _run(app: Sphinx) -> tuple[dict[str, NotebookNode], set[str]]:
    """Every page that has code, with its outputs; and those that were run for them."""
    paths = {name: Path(app.env.doc2path(name)) for name in _in_reading_order(app)}
    sources = {path: nb for path in paths.values() if (nb := _notebook(app, path))}
    recalled = {}
    keep = None
    if app.config.lottery_cache:
        cache = Cache(Path(app.config.lottery_cache), Path(app.srcdir))
        recalled = {p: ran for p, nb in sources.items() if (ran := cache.recall(p, nb))}
        keep = cache.keep
    missing = {path: nb for path, nb in sources.items() if path not in recalled}
    executed = recalled | notebooks.execute_all(missing, _log.info, keep)
    chapters = {name: executed[path] for name, path in paths.items() if path in executed}
    return chapters, {name for name in chapters if paths[name] in missing}


def _notebook(app: Sphinx, path: Path) -> NotebookNode | None:
    """The page as a notebook, if MyST-NB would treat it as one."""
    if path.suffix == ".ipynb":
        return notebooks.read(path)
    env: Any = app.env
    text = path.read_text(encoding=app.config.source_encoding)
    reader = create_nb_reader(str(path), env.myst_config, env.mystnb_config, text)
    return reader.read(text) if reader else None


def _publishable(app: Sphinx, executed: dict[str, NotebookNode]) -> dict[str, NotebookNode]:
    """The run that each page may show. A stale number stops all but the preview."""
    chapters = dict(executed)
    stale = []
    for name, notebook in executed.items():
        if app.config.lottery_cache:
            stale += [f"{name}: {line}" for line in prose.stale_numbers(notebook)]
            continue
        try:
            path = Path(app.env.doc2path(name))
            chapters[name] = staleness.publishable(notebook, path, _log.info)
        except notebooks.ChapterFailed as error:
            stale.append(str(error))
    if stale:
        advice = (
            "Run `make outputs`, or `lottery-book --refresh DIR`, then reread the prose."
        )
        message = "\n".join([*stale, advice])
        if not app.config.lottery_cache:
            raise ChapterError(message)
        _log.info(f"The preview shows current numbers; a full build may stop:\n{message}")
    return chapters


def _in_reading_order(app: Sphinx) -> list[str]:
    """Every page that Sphinx will read. The contents give only their order."""
    found = app.env.found_docs
    site = app.config.external_site_map
    order = []
    pending = [site.root.docname]
    while pending:
        entry = pending.pop(0)
        order.append(entry if entry in found else posixpath.splitext(entry)[0])
        if entry not in site:
            continue
        children = []
        for item in (str(item) for tree in site[entry].subtrees for item in tree.items):
            is_glob = item not in site
            children += sorted(patfilter(found, item)) if is_glob else [item]
        pending = [name for name in children if name not in order] + pending
    return [name for name in dict.fromkeys([*order, *sorted(found)]) if name in found]
