"""Numbers, citations and anchors, written into a notebook's Markdown so that it reads as
finished prose in any viewer.

An author types MyST's ``{glue:text}`` and ``{cite}`` roles. `finish` turns each into plain
text inside an element that remembers its origin, so that it can be checked and rewritten.
"""

import ast
import re
from collections.abc import Callable, Iterator
from copy import deepcopy
from html import escape

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from .._outputs import GLUE_PREFIX, anchor, literal
from .citations import Bibliography
from .notebooks import ChapterFailed, outputs, tags

_NUMBER = re.compile(r'<span data-quote="([^"]+)">((?:<span>.*?</span>|.)*?)</span>')
_NUMBER_ROLE = re.compile(r"\{glue:text\}`(\w+)`")
_CITATION = re.compile(
    r'<a href="#References" data-(t|p)="([^"]+)">.*?</a>(?:<abbr [^>]*>°</abbr>)?'
)
_CITATION_ROLE = re.compile(r"\{cite:(t|p)\}`([\w, -]+)`")
_EQUATION = re.compile(r'(<a id="eq-[\w-]+"></a>\s*)?(^\$\$.+?\$\$)', re.DOTALL | re.M)
# Text that shows markup as an example is left alone.
_CODE = re.compile(r"(^```.*?^```|``.+?``)", re.DOTALL | re.M)


def quoted(notebook: NotebookNode) -> dict[str, str]:
    """The values that an executed notebook passed to ``quote``, as Markdown."""
    key = GLUE_PREFIX + "text/plain"
    texts = (
        (output.metadata.scrapbook.name, output.data[key])
        for output in outputs(notebook)
        if key in output.get("data", {})
    )
    return {name: literal(_unquoted(text)) for name, text in texts}


def names_quoted(notebook: NotebookNode) -> list[str]:
    """The values that the prose shows."""
    return list(dict.fromkeys(name for name, _ in _numbers_shown(notebook)))


def stale_numbers(notebook: NotebookNode) -> Iterator[str]:
    """A line for each number in the prose that the notebook's run did not produce."""
    values = quoted(notebook)
    for name, shown in _numbers_shown(notebook):
        if name not in values:
            yield f"the prose quotes {name}, which no cell passes to quote()"
        elif shown != values[name]:
            yield f"{name} is {shown} in the prose, but the code gives {values[name]}"


def with_current_numbers(notebook: NotebookNode) -> NotebookNode:
    values = quoted(notebook)

    def current(match: re.Match[str]) -> str:
        name = match[1]
        if name not in values:
            return match[0]
        return f'<span data-quote="{name}">{values[name]}</span>'

    return _rewritten(notebook, lambda text: _NUMBER.sub(current, text))


def finish(notebook: NotebookNode, works: Bibliography) -> NotebookNode:
    """An executed notebook with its numbers, citations, anchors and references written."""
    values = quoted(notebook)
    cited = set[str]()

    def number(match: re.Match[str]) -> str:
        # A value from another page stays a role, which the build resolves or reports.
        return f'<span data-quote="{match[1]}"></span>' if match[1] in values else match[0]

    def citation(match: re.Match[str]) -> str:
        style = match[1]
        keys = match[2].replace(",", " ").split()
        cited.update(keys)
        text = escape(works.citation(keys, in_brackets=style == "p"))
        mark = works.mark(keys)
        return f'<a href="#References" data-{style}="{" ".join(keys)}">{text}</a>{mark}'

    def complete(text: str) -> str:
        text = _CITATION_ROLE.sub(citation, _CITATION.sub(citation, text))
        return _EQUATION.sub(_anchored, _NUMBER_ROLE.sub(number, text))

    notebook = with_current_numbers(_rewritten(notebook, complete))
    if lost := list(stale_numbers(notebook)):
        raise ChapterFailed("; ".join(lost))
    notebook.cells = [cell for cell in notebook.cells if "references" not in tags(cell)]
    if cited:
        entries = "\n".join(f"- {entry}" for entry in works.references(cited))
        listing = new_markdown_cell(f"## References\n\n{entries}", id="references")
        listing.metadata.tags = ["references"]
        if notebook.nbformat_minor < 5:
            del listing["id"]
        notebook.cells.append(listing)
    return notebook


def outside_code(rewrite: Callable[[str], str], text: str) -> str:
    parts = _CODE.split(text)
    parts[::2] = map(rewrite, parts[::2])
    return "".join(parts)


def _numbers_shown(notebook: NotebookNode) -> Iterator[tuple[str, str]]:
    for cell in _markdown_cells(notebook):
        yield from _NUMBER.findall(_CODE.sub("", cell.source))


def _anchored(match: re.Match[str]) -> str:
    tag = re.search(r"\\tag\{(.+?)\}", match[2])
    return f'<a id="{anchor("eq", tag[1])}"></a>\n\n{match[2]}' if tag else match[0]


def _unquoted(text: str) -> str:
    """MyST-NB's own ``glue`` may store a text that is no Python literal."""
    try:
        return str(ast.literal_eval(text))
    except (ValueError, SyntaxError):
        return text


def _rewritten(notebook: NotebookNode, rewrite: Callable[[str], str]) -> NotebookNode:
    notebook = deepcopy(notebook)
    for cell in _markdown_cells(notebook):
        cell.source = outside_code(rewrite, cell.source)
    return notebook


def _markdown_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "markdown"]
