"""Figures to play with. Python computes every frame, so the page needs no server."""

import itertools
import json
from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go
from IPython.display import display

from .._outputs import PLOTLY
from ._figures import COLOURS


def slider(
    frames: Mapping[str, Sequence[Any]],
    prefix: str,
    *,
    alt: str,
    start: int = 0,
    **layout: Any,
) -> None:
    """Show a Plotly figure with a slider that picks one of `frames`.

    Parameters
    ----------
    frames : mapping
        From each position's label to its Plotly traces.
    prefix : str
        Goes before the current label.
    alt : str
        Describes the figure for those who cannot see it.
    start : int
        The position shown first.
    **layout
        Plotly layout options. Fix the axes' ranges, so that the frames can be compared.

    Examples
    --------
    >>> frames = {str(n): [go.Scatter(y=[0, n])] for n in (1, 2, 3)}
    >>> slider(frames, prefix="slope ", alt="A line that steepens.")
    {'application/vnd.plotly.v1+json': ...}
    """
    figure = go.Figure()
    owners = [i for i, traces in enumerate(frames.values()) for _ in traces]
    for i, traces in enumerate(frames.values()):
        for trace, colour in zip(traces, itertools.cycle(COLOURS)):
            if trace.type.startswith("scatter") and trace.line.color is None:
                trace.line.color = colour
            figure.add_trace(trace.update(visible=i == start))
    steps = [
        {
            "label": label,
            "method": "restyle",
            "args": [{"visible": [owner == i for owner in owners]}],
        }
        for i, label in enumerate(frames)
    ]
    axis = {
        "showline": True,
        "linecolor": COLOURS[-1],
        "gridcolor": "#eee",
        "automargin": True,
    }
    figure.update_layout(
        template={"layout": {"xaxis": axis, "yaxis": axis}},
        plot_bgcolor="white",
        height=420,
        margin={"l": 10, "r": 10, "t": 30, "b": 10},
        legend={"orientation": "h", "y": 1, "yanchor": "bottom"},
        uirevision="keep the camera",
        sliders=[
            {
                "steps": steps,
                "active": start,
                "pad": {"t": 50},
                # Plotly leaves out as many of the ticks' labels as would overlap.
                "font": {"color": COLOURS[-1], "size": 11},
                "currentvalue": {
                    "prefix": prefix,
                    "font": {"color": COLOURS[-1], "size": 14},
                },
            }
        ],
    )
    figure.update_layout(layout)
    content = {
        **json.loads(figure.to_json()),
        # Not "responsive": in JupyterLab that collapses the figure when a slider moves.
        "config": {"displayModeBar": False, "scrollZoom": False},
    }
    # Colab knows no Plotly type and shows the HTML; other viewers prefer the type.
    # It gets a copy, since to_html makes the settings that it is given responsive.
    html = figure.to_html({**content["config"]}, include_plotlyjs="cdn", full_html=False)
    display(
        {
            PLOTLY: content,
            "text/html": html,
            "text/plain": f"{alt} Run the notebook to play with this figure.",
        },
        metadata={"alt": alt},
        raw=True,
    )
