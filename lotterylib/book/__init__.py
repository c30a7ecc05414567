"""What the chapters share: claims and their evidence, algebra, display and figure style.

This needs the ``book`` extra; the model modules do not.
"""

from ._algebra import expectation
from ._claims import ClaimError, Claims
from ._display import equation, quote, table
from ._evidence import Evidence, agrees, below, close, identical, increasing, raises
from ._figures import panels, use_style
from ._slider import slider

__all__ = [
    "ClaimError",
    "Claims",
    "Evidence",
    "agrees",
    "below",
    "close",
    "equation",
    "expectation",
    "identical",
    "increasing",
    "panels",
    "quote",
    "raises",
    "slider",
    "table",
    "use_style",
]
