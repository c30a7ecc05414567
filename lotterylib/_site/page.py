"""From an executed notebook to the cells that MyST-NB renders as its page."""

import re
from collections.abc import Callable, Iterator
from copy import deepcopy
from itertools import groupby

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from .._outputs import GLUE_PREFIX, PLOTLY
from . import assets, markup, playground, prose
from .notebooks import tags

_FIGURE_ANCHOR = re.compile(r'\s*(<a id="[\w-]+"></a>)?\s*(.*)', re.DOTALL)


def for_the_page(notebook: NotebookNode, resolve: Callable[[str], str]) -> NotebookNode:
    """`resolve` rewrites the links in a piece of Markdown."""
    notebook = prose.with_current_numbers(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = prose.outside_code(resolve, cell.source)
            cell.source = prose.outside_code(_numbered_equations, cell.source)
        elif cell.cell_type == "code":
            playground.embed(cell)
            _render_outputs(cell)
    _merge_folds(notebook.cells)
    cells = list(_with_solutions_folded(list(_with_captions(notebook.cells))))
    if len(cells) != len(notebook.cells):
        notebook.metadata.pop("source_map", None)
    notebook.cells = cells
    # The notebook has run, and its own settings must not make MyST-NB run it again.
    notebook.metadata.get("mystnb", {}).pop("execution_mode", None)
    return notebook


def _numbered_equations(text: str) -> str:
    # Sphinx wraps any double backslash in a split environment, which forbids a tag.
    def unsplit(match: re.Match[str]) -> str:
        return match[0].replace(r"\\", r"\cr ") if r"\tag" in match[0] else match[0]

    return re.sub(r"\$\$.+?\$\$", unsplit, markup.permalinks(text), flags=re.DOTALL)


def _render_outputs(cell: NotebookNode) -> None:
    """Embed sliders and typeset Markdown. Hidden checking code joins its evidence."""
    shown = [output for output in cell.outputs if "data" in output]
    claims = [output for output in shown if "claim" in output.metadata]
    proofs = [output for output in shown if "proof" in output.metadata]
    for output in shown:
        if PLOTLY in output.data:
            alt = output.metadata.get("alt", "Interactive figure")
            output.data = {"text/html": assets.playable(output.data[PLOTLY], alt)}
        elif "text/markdown" in output.data:
            output.data = {"text/html": markup.html(output.data["text/markdown"])}

    if "hide-input" in tags(cell) and (claims or proofs):
        if not claims:
            sentences = dict.fromkeys(output.metadata.proof for output in proofs)
            proofs[-1].data["text/html"] += _proof_mark(list(sentences))
        code = markup.code(cell.source)
        for output in claims or proofs[-1:]:
            text = output.data["text/html"]
            output.data["text/html"] = text.replace("</details>", code + "</details>")
        _drop_fold(cell)


def _merge_folds(cells: list[NotebookNode]) -> None:
    """Put the hidden code of neighbouring cells in one fold."""

    def kind(cell: NotebookNode) -> tuple[bool, bool]:
        is_hidden = bool({"hide-input", "remove-input"} & {*tags(cell)})
        return cell.cell_type == "code" and is_hidden, "solution" in tags(cell)

    # A caption becomes part of its figure, so it does not part two cells.
    neighbours = [cell for cell in cells if "caption" not in tags(cell)]
    for (is_hidden_code, _), run in groupby(neighbours, kind):
        folded = [cell for cell in run if "hide-input" in tags(cell)]
        if is_hidden_code and folded:
            folded[0].source = "\n\n".join(cell.source for cell in folded)
            for cell in folded[1:]:
                _drop_fold(cell)


def _drop_fold(cell: NotebookNode) -> None:
    cell.metadata.tags = ["remove-input" if t == "hide-input" else t for t in tags(cell)]


def _proof_mark(sentences: list[str]) -> str:
    return (
        '<details class="claim quiet proof"><summary><small><span class="verdict '
        f'reproduced">✓ proved</span></small></summary>{markup.html(" ".join(sentences))}'
        "</details>"
    )


def _with_captions(cells: list[NotebookNode]) -> Iterator[NotebookNode]:
    """Join each caption (a cell of its own, for JupyterLab) to the figure before it."""
    captions = {
        i - 1: cell.source
        for i, cell in enumerate(cells)
        if i and "caption" in tags(cell) and cells[i - 1].cell_type == "code"
    }
    for i, cell in enumerate(cells):
        if i in captions:
            yield from _captioned(cell, captions[i])
        elif i - 1 not in captions:
            yield cell


def _captioned(cell: NotebookNode, caption: str) -> Iterator[NotebookNode]:
    target, text = _FIGURE_ANCHOR.findall(caption)[0]
    if target:
        yield new_markdown_cell(markup.permalinks(target))
    # MyST-NB would repeat the caption under every output, so only pictures stay with it.
    others = [output for output in cell.outputs if not _is_picture(output)]
    if len(others) == len(cell.outputs):
        others = []
    figure = deepcopy(cell)
    figure.outputs = [output for output in cell.outputs if output not in others]
    figure.metadata.setdefault("mystnb", {})["figure"] = {"caption": text}
    yield figure
    if others:
        rest = new_code_cell(metadata={"tags": ["remove-input"]})
        rest.outputs = others
        yield rest


def _is_picture(output: NotebookNode) -> bool:
    data = output.get("data", {})
    is_image = any(kind.startswith(("image/", GLUE_PREFIX)) for kind in data)
    live = '<div class="playable"', playground.OPENING
    return is_image or data.get("text/html", "").startswith(live)


def _with_solutions_folded(cells: list[NotebookNode]) -> Iterator[NotebookNode]:
    for is_solution, run in groupby(cells, lambda cell: "solution" in tags(cell)):
        if is_solution:
            yield new_markdown_cell('<details class="solution"><summary>Solution</summary>')
        yield from run
        if is_solution:
            yield new_markdown_cell("</details>")
