"""Each reader takes three steps: bytes to cells, roles, and cells to a model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from ..age_structure import LifeCycle, LifeHistory
from ._cells.files import File, load
from ._census import Census
from ._models.census import frames
from ._models.life_table import life_history
from ._models.matrix import life_cycle
from ._reading import Reading, announced
from ._roles.census import Holds, counts
from ._roles.life_table import ARGUMENTS, life_table
from ._roles.matrix import matrices

Name = str | int
Ratio = tuple[Name, Name]
Heading = Name | Mapping[str, Name]
StageNames = Name | Sequence[Name]
Decimal = Literal[".", ","]


def read_life_table(
    path: File,
    *,
    age: Name | None = None,
    survivors: Name | None = None,
    death_rates: Name | Ratio | None = None,
    survival: Name | Ratio | None = None,
    hazards: str | float | None = None,
    fecundity: Name | Ratio | Literal["constant"] | None = None,
    last: Literal["open", "closed"] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: Name | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
) -> LifeHistory:
    r"""Read a life table with columns for age, survival and fecundity.

    The usual headings are known: x or age; lx, nx, qx, px, M or Z; and mx, bx, fecundity,
    or mature and weight. A rate may be marked "(%)" or "per 1000". A heading that is used
    in two senses, such as "survival" or "Fx", must be named by an argument. The rows are
    then those of `LifeHistory.from_life_table` or `LifeHistory.from_rates`.

    Parameters
    ----------
    path : path or open file
        CSV, text, .xlsx or .xls.
    age, survivors, death_rates, survival, fecundity : optional
        The heading of x, lₓ, qₓ, pₓ or mₓ, or its column's place from 0. A rate may be one
        column over another, as in ``survival=("recaptured", "marked")``, or a product, as
        in ``fecundity="mature * weight"``. With ``fecundity="constant"`` adults of every
        age breed alike.
    hazards : str or float, optional
        The heading of instantaneous death rates, a sum such as "M + F", or one rate for all
        ages. Give at most one of `survivors`, `death_rates`, `survival` and `hazards`.
    last : {"open", "closed"}, optional
        Whether the last row includes all older adults, if its age does not say so.
    where : mapping, optional
        Keep only the rows with these values, as in ``{"site": ["north", "south"]}``.
    sheet : str or int, optional
        Its name, or its place from 0. Needed if it is hidden, or several hold such a table.
    decimal : {".", ","}, optional
        Needed if nothing in the table shows what a number like 1,250 means.
    encoding : str, optional
        Of a text file, if it is not detected.

    Examples
    --------
    >>> from io import StringIO
    >>> file = StringIO("age,mature,weight\n1,0,0.5\n2,0.5,2\n3+,1,4\n")
    >>> round(read_life_table(path=file, hazards=0.8).generation_time, 2)
    3.39
    """
    given = {name: value for name, value in locals().items() if value is not None}
    ways = {name: given[name] for name in ARGUMENTS.values() if name in given}
    if len(ways) > 1:
        raise ValueError(
            f"give one of survivors, death_rates, survival, hazards; got {ways}"
        )
    reading = Reading()
    sheets = load(path, given, reading)
    table = life_table(sheets, given, reading)
    life = life_history(table, given, reading)
    life.reading = announced(reading)
    return life


def read_matrix(
    path: File,
    births_path: File | None = None,
    *,
    birth_rows: StageNames | None = None,
    newborns: Literal["survive", "breed"] | None = None,
    breeders: StageNames | None = None,
    transposed: bool | None = None,
    yearly: bool = False,
    sheet: Name | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
) -> LifeCycle:
    r"""Read a projection matrix A, or its parts U and F, or those of every year.

    A matrix is a square of numbers, with or without labels, or is in brackets as Matlab
    and Python write it. A dash is 0, as is an empty cell if no zeros are written. U and F
    may stand under lines that name them, on sheets of those names, side by side under the
    headings U1, U2, …, F1, F2, …, or in two files.

    Parameters
    ----------
    path : path or open file
    births_path : path or open file, optional
        A second file that holds F, if `path` holds U.
    birth_rows, breeders : int, str or sequence, optional
        The stages that offspring enter, and those that breed, counted from 0 or by their
        labels. By default the first row is births, and **every other entry is survival**.
        A warning names an entry that could be either.
    newborns : {"survive", "breed"}, optional
        As in `LifeCycle.from_matrix`.
    transposed : bool, optional
        True if rows, not columns, are this year's stage. It must be given if the matrix
        looks that way.
    yearly : bool
        True if there is a matrix for each year: one under another, one to a sheet, or one
        to a row under the headings a11, a12, …. A column of years says so by itself.
    sheet, decimal, encoding : optional
        As in `read_life_table`.

    Examples
    --------
    >>> from io import StringIO
    >>> file = StringIO("year,a11,a12,a21,a22\n2001,0,3,0.4,0.7\n2002,0,1,0.2,0.9\n")
    >>> round(read_matrix(path=file).generation_time, 2)
    6.0
    """
    given = {name: value for name, value in locals().items() if value is not None}
    for name in "transposed", "yearly":
        if given.get(name) not in (None, True, False):
            raise ValueError(f"{name} must be True, False or None; got {given[name]!r}")
    reading = Reading()
    parts = matrices(load(path, given, reading, code=True), yearly, reading)
    if births_path is not None:
        births = matrices(load(births_path, given, reading, code=True), yearly, reading)
        if "F" in parts or "U" in births:
            raise ValueError(
                f"path must hold U alone and births_path F alone; got {list(parts)} and "
                f"{list(births)}"
            )
        parts = {"U": parts.popitem()[1], "F": births.popitem()[1]}
    cycle = life_cycle(parts, given, reading)
    cycle.reading = announced(reading)
    return cycle


def read_census(
    path: File | Sequence[File] | Mapping[str, File],
    recruits_path: File | None = None,
    *,
    year: Heading | None = None,
    species: Name | None = None,
    adults: Heading | Literal[False] | None = None,
    recruits: Heading | None = None,
    survivors: Heading | None = None,
    effort: Heading | None = None,
    recruit_effort: Heading | None = None,
    plot: Name | None = None,
    absent: Literal["gap", "zero"] | None = None,
    index: bool = False,
    where: Mapping[str, Any] | None = None,
    sheet: Name | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
) -> Census:
    r"""Read yearly counts, ready for ``census.fit(**counts, lives=lives)``.

    A long table has columns for year, species, adults and recruits, or for year, species,
    stage and count. A wide one has a year column and headings such as "goby adults", on
    one row or two. Sheets named "adults" and "recruits" may each hold years by species.
    A blank is a gap, never a zero.

    Parameters
    ----------
    path : path or open file, or a list or mapping of them
        Several files each hold one species, which is named by its key or else by its file.
    recruits_path : path or open file, optional
        A second file of recruits, years by species, if `path` holds only the adults.
    year, species, adults, recruits, survivors, effort, recruit_effort : optional
        The heading of that column, or its place from 0, if it is not a usual one. The
        quantities are those of `census.fit`. In a wide table give the word that the
        headings share; in a table with a stage column, the stage's name. Several files may
        differ, as in ``adults={"cod": "ssb"}``. Pass ``adults=False`` for recruits alone.
    plot : optional
        The column that tells a year's plots apart. They are added up, and unless the
        file gives an effort, it is the number of plots counted.
    absent : {"gap", "zero"}, optional
        What it means that a species has no row in a year and plot where another has one:
        that it was not counted, or that none were found. By default a gap, with a warning
        if the table seems to leave out its zeros. It must be given if a species has a row
        of adults and none of recruits.
    index : bool
        True if the numbers are an index or a biomass, whose errors you will give the fit.
    where, sheet, decimal, encoding : optional
        As in `read_life_table`.

    Examples
    --------
    >>> from io import StringIO
    >>> cod = StringIO("year,stock,recruits\n2001,40,9\n2002,38,2\n")
    >>> hake = StringIO("year,stock,recruits\n2001,60,0\n2002,55,7\n")
    >>> read_census(path={"cod": cod, "hake": hake}).recruits.loc[2002].to_dict()
    {'cod': 2.0, 'hake': 7.0}
    """
    given = {name: value for name, value in locals().items() if value is not None}
    if absent not in (None, "gap", "zero"):
        raise ValueError(f"absent must be 'gap', 'zero' or None; got {absent!r}")
    reading = Reading()
    paths = _contents(path, recruits_path, alone=adults is False)
    if any(holds.species for holds in paths):
        given.setdefault("absent", "gap")  # each series has its own first and last year
    files = [(holds, load(each, given, reading)) for holds, each in paths.items()]
    tables = frames(counts(files, given, reading), given, reading)
    notes = tuple(dict.fromkeys(reading.used + reading.unused + reading.assumed))
    return Census(**{"adults": None, **tables}, notes=notes, reading=announced(reading))


def _contents(path: Any, recruits_path: File | None, alone: bool) -> dict[Holds, File]:
    """What each file of a census holds."""
    if not isinstance(path, list | tuple | Mapping):
        if recruits_path is None:
            return {Holds(quantity="recruits" if alone else ""): path}
        return {Holds(quantity="adults"): path, Holds(quantity="recruits"): recruits_path}
    named: Any = path
    if not isinstance(path, Mapping):
        named = {Path(str(getattr(each, "name", each))).stem: each for each in path}
    # An open file without a name goes by its repr, such as <_io.StringIO object>.
    nameless = any("<" in str(name) for name in named)
    if recruits_path is not None or nameless or not 0 < len(named) == len(path):
        raise ValueError(
            "a file for each species needs a name for each, as in path={'cod': file, ...}, "
            f"and no recruits_path; got the names {list(named)}"
        )
    return {Holds(species=str(name)): each for name, each in named.items()}
