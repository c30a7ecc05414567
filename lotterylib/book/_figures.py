"""The book's one figure style."""

import math
from string import ascii_lowercase
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

# Okabe and Ito's palette, which stays distinct under the common forms of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#333333")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 2)))
# Inches. Shrunk to a phone of 360 px, a narrow figure's 11 pt labels are about 10 px high.
_WIDE = 6.6
_NARROW = 5.2


def use_style(*, narrow: bool = False) -> None:
    """Set Matplotlib's defaults. Successive lines differ in dashes as well as colour.

    `narrow` figures have labels that can be read on a phone.

    Examples
    --------
    >>> with plt.rc_context():
    ...     use_style(narrow=True)
    ...     print(plt.rcParams["figure.figsize"])
    [5.2, 4.0]
    """
    style: Any = {
        "axes.prop_cycle": plt.cycler(color=COLOURS, linestyle=_DASHES),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "figure.dpi": 130,
        "figure.figsize": (_NARROW if narrow else _WIDE, 4),
        "font.size": 11,
        "image.cmap": "cividis",
        "legend.fontsize": 10,
        "legend.frameon": False,
        "lines.linewidth": 1.6,
        "lines.markersize": 5,
        "xtick.labelsize": 10,
        "ytick.labelsize": 10,
    }
    plt.rcParams.update(style)


def panels(
    *titles: str, columns: int = 2, height: float = 3.1, **options: Any
) -> tuple[Any, Any]:
    """A figure of the page's width, with a lettered panel for each title.

    Returns the figure and a flat array of axes, or a single axis if there is no title.
    `height` is that of one row; `options` go to ``plt.subplots``.

    Examples
    --------
    >>> figure, axes = panels("steady years", "variable years", height=2.5)
    >>> len(axes)
    2
    """
    count = max(len(titles), 1)
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    width = _NARROW if plt.rcParams["figure.figsize"][0] == _NARROW else _WIDE
    figure, axes = plt.subplots(
        rows, columns, figsize=(width, height * rows), layout="constrained", **options
    )
    if not titles:
        return figure, axes
    for axis, letter, title in zip(np.ravel(axes), ascii_lowercase, titles, strict=False):
        axis.set_title(f"({letter}) {title}")
    return figure, np.ravel(axes)
