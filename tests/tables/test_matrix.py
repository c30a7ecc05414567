"""Projection matrices as people save them."""

import json

import numpy as np
import pandas as pd
import pytest

from lotterylib import Estimate
from lotterylib.age_structure import invasion_rate
from lotterylib.tables import read_matrix
from tests.chance import agree
from tests.tables.files import opened, quietly, refusal

U = np.array([[0, 0, 0], [0.3, 0.6, 0.05], [0, 0.2, 0.9]])
F = np.array([[0, 1, 6], [0, 0, 0], [0, 0, 0]])
A = U + F
STAGES = ["seedling", "small adult", "large"]
BARE = "0,1,6\n0.3,0.6,0.05\n0,0.2,0.9\n"

pytestmark = pytest.mark.filterwarnings("ignore:.*read as breeders that shrink")


def frame(values=A, labels=STAGES):
    return pd.DataFrame(values, labels, labels)


def bare(values):
    return frame(values).to_csv(header=False, index=False)


def read(*texts, **options):
    return read_matrix(*map(opened, texts), **options)


def is_ours(cycle):
    return np.array_equal(cycle.U, U) and np.array_equal(cycle.F, F)


FORMS = {
    "bare": BARE,
    "spaces": BARE.replace(",", "  "),
    "semicolons": BARE.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": BARE.replace(",", " ").replace(".", ","),
    "NumPy": "# matrix for 1994 to 1995\n"
    + frame().to_csv(sep=" ", header=False, index=False, float_format="%.18e"),
    "labelled": frame().to_csv(),
    "corner": frame().to_csv(index_label="stage"),
    "column labels": frame().to_csv(index=False),
    "row labels": frame().to_csv(header=False),
    "printed": frame().to_string(),
    "R write.table": frame().to_csv(sep=" ", index_label=False),
    "R write.csv": pd.DataFrame(A, [1, 2, 3], ["V1", "V2", "V3"]).to_csv(),
    "R console": "     [,1] [,2] [,3]\n[1,]  0.0  1.0 6.00\n[2,]  0.3  0.6 0.05\n[3,]  "
    "0.0  0.2 0.90\n",
    "numbered": pd.DataFrame(A).to_csv(),
    "numbered and printed": pd.DataFrame(A).to_string(),
    "numbered columns": pd.DataFrame(A).to_csv(index=False),
    "numbered rows": pd.DataFrame(A).to_csv(header=False),
    "ages": frame(A, [0, 5, "10+"]).to_csv(index_label="age"),
    "plus group": frame(A, [1, 2, "3+"]).to_csv(),
    "stages called A, U and F": frame(A, ["F", "U", "A"]).to_csv(index=False),
    "title and notes": "Table 3, 1994\n\n"
    + frame().to_csv()
    + "Total,0.3,1.8,6.95\nlambda,1.6\nSource: us\n",
    "units": frame().to_csv().replace("large\n", "large\n,(-),-,-\n", 1),
    "dashes": "–,1,6\n0.3,0.6,0.05\n-,0.2,0.9\n",
    "blanks": ",1,6\n0.3,0.6,0.05\n,0.2,0.9\n",
    "spaced out": BARE.replace("\n", ",\n\n").replace(",", ",,"),
    "columns reversed": frame().reset_index().iloc[:, ::-1].to_csv(index=False),
    "Matlab": "A = [0 1 6; 0.3 0.6 0.05; 0 0.2 0.9];",
    "Matlab lines": "% yearly\nA = [0, 1, ...\n 6\n .3, .6, .05;\n 0, .2, .9]\nn = [1; 2; "
    "3];",
    "Python": repr(A),
    "JSON": json.dumps({"F": F.tolist(), "U": U.tolist()}, indent=1),
    "Matlab parts": "matU = [0 0 0; .3 .6 .05; 0 .2 .9]\nmatF = [0 1 6; 0 0 0; 0 0 0]",
    "stacked": f"U\n{bare(U)}\nF\n{bare(F)}",
    "stacked with titles": f"Fecundity matrix (F)\n{frame(F).to_csv()}Survival\n"
    f"{frame(U).to_csv()}",
    "stacked with corners": frame(U).to_csv(index_label="U")
    + frame(F).to_csv(index_label="F"),
    "comments": f"# U\n{bare(U)}# F\n{bare(F)}",
    "named in a column": pd.concat(
        {"U": frame(U), "F": frame(F)}, names=["matrix", "stage"]
    ).to_csv(),
    "side by side": pd.DataFrame(
        np.c_[A, U, F, 0 * F], columns=[m + i for m in "AUFC" for i in "123"]
    ).to_csv(),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_cycle(text):
    assert is_ours(read(text))


def test_two_files_and_two_sheets(tmp_path):
    assert is_ours(read(bare(U), frame(F).to_csv()))
    with pd.ExcelWriter(tmp_path / "parts.xlsx") as book:
        pd.DataFrame([["Counted in", 1994]]).to_excel(
            book, sheet_name="About", header=False, index=False
        )
        frame(F).to_excel(book, sheet_name="matF")
        frame(U).to_excel(book, sheet_name="matU", startrow=2, startcol=1)
    assert is_ours(read_matrix(tmp_path / "parts.xlsx"))


def test_sheets_for_several_years_need_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "years.xlsx") as book:
        frame(A / 2).to_excel(book, sheet_name="1994")
        frame().to_excel(book, sheet_name="1995")
    with pytest.raises(ValueError, match="1994 cell B2.*1995 cell B2.*sheet="):
        read_matrix(tmp_path / "years.xlsx")
    assert is_ours(read_matrix(tmp_path / "years.xlsx", sheet="1995"))


def test_seeds_that_stay_and_two_kinds_of_offspring():
    seeds = A + np.diag([0.2, 0, 0])
    with pytest.raises(ValueError, match="line 2, column 2.*newborns='survive'"):
        read(frame(seeds).to_csv())
    cycle = read(frame(seeds).to_csv(), newborns="survive")
    assert cycle.generation_time == pytest.approx(17.14744, abs=1e-5)
    seeds[:2, 1:] = [[0, 6], [0.6, 1.5]]
    cycle = read(frame(seeds).to_csv(), birth_rows=["Seedling", 1], newborns="survive")
    assert cycle.F[:, 2].tolist() == [6, 1.5, 0] and cycle.U[1, 0] == 0.3


def test_a_transposed_matrix_is_never_read_in_silence():
    leslie = np.array([[0, 0.3, 0.4], [0.9, 0, 0], [0, 0.8, 0.7]])
    for text in bare(A.T), bare(leslie.T), frame().to_csv(index_label="from/to"):
        with pytest.raises(ValueError, match="transposed=True"):
            read(text)
    assert is_ours(read(bare(A.T), transposed=True))
    assert is_ours(read(bare(U.T), bare(F.T), transposed=True))
    assert is_ours(read(frame().to_csv(index_label="from/to"), transposed=False))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BARE.replace("0.6", "NA"), "line 2, column 2: the entry is missing"),
        (BARE.replace("0.6", ""), "line 2, column 2: the entry is missing"),
        (BARE.replace("0.6", "O.6"), "line 2, column 2.*'O.6'"),
        (BARE.replace("0.6", "-0.6"), "line 2, column 2.*got '-0.6'"),
        (BARE.replace("0.6,", ""), "line 2, column 2: this row has 2 cells"),
        (frame().to_csv().replace("0.6", "1.6"), r"line 3, column 3: A\[1, 1\]"),
        (BARE.replace("0.9", "0.99"), "column 3.*sum must be"),
        (BARE[6:], "square; got 2 rows and 3 columns"),
        (bare(U) + "\n" + bare(F), "a line that says U"),
        (f"North\n{BARE}South\n{BARE}", "2 matrices"),
        (f"F\n{bare(F)}", "F alone"),
        ("U\n0,0.1\n0.3,0.6\n", "U alone"),
        (f"U\n{bare(U)}F\n0,1\n0,0\n", "line 6, column 1: F must have the stages of U"),
        (f"U\n{bare(U)}F\n{bare(F)}C\n{bare(F)}", "line 10, column 2.*clonal"),
        (frame().iloc[::-1].to_csv(), "different orders.*birth_rows="),
        ("[0 1 6; 0.3 x 0.05; 0 0.2 0.9]", "line 1, column 13.*'x'"),
        ("nothing,here\n", "no square of numbers"),
    ],
)
def test_refusals_name_the_cause_and_the_cell(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_birth_rows_must_fit_the_file():
    with pytest.raises(ValueError, match="among the labels.*'egg'"):
        read(frame().to_csv(), birth_rows="egg")
    with pytest.raises(ValueError, match="gives the births as F"):
        read(bare(U), bare(F), birth_rows=0)


@pytest.mark.filterwarnings("error::UserWarning")
def test_shrinkage_that_could_be_births_is_named_unless_the_rows_are_given():
    with pytest.warns(UserWarning, match=r"0\.05 was read as .* birth_rows=\[0, 1\]"):
        assert is_ours(read(BARE))
    assert is_ours(read(BARE, birth_rows=0))
    assert not read(BARE.replace("0.05", "0")).U[1, 2]


@pytest.mark.filterwarnings("error::UserWarning")
def test_births_that_could_be_shrinkage_are_named_unless_the_rows_are_given():
    text = "[0.5 0.1 2; 0.3 0.6 0; 0 0.2 0.85]"
    with pytest.warns(UserWarning, match=r"0\.1 was read as births, but could be shrink"):
        read(text, newborns="survive")
    assert read(text, newborns="survive", birth_rows=0).F[0, 1] == 0.1
    # More than the survivors leave room for, so it must be births.
    assert read(text.replace("0.1", "0.3"), newborns="survive").F[0, 1] == 0.3


@pytest.mark.filterwarnings("error::UserWarning")
def test_germination_that_could_be_births_is_named_unless_the_breeders_are_given():
    plant = [[0, 0, 0, 40], [0.6, 0.5, 0, 0], [0.1, 0.3, 0.2, 5], [0, 0, 0.4, 0]]
    text = frame(plant, ["seed", "old seed", "rosette", "adult"]).to_csv()
    with pytest.warns(UserWarning, match="line 4, column 3.*germination.*breeders="):
        read(text, birth_rows=["seed", "rosette"], newborns="survive")
    cycle = read(text, birth_rows=["seed", "rosette"], breeders="adult")
    assert cycle.generation_time == pytest.approx(4.26709, abs=1e-5)
    assert agree(invasion_rate(cycle, -0.2, 1), Estimate(0.03441, 1.1e-4))


def test_a_blank_column_ends_a_matrix():
    cycle = read(",young,old,,start\nyoung,0,3,,100\nold,0.4,0.7,,20\n")
    assert cycle.generation_time == pytest.approx(13 / 3)
    assert "beside the matrix: line 2, column 5" in str(cycle.reading)


YEARS = np.array([[[0, 3], [0.4, 0.7]], [[0, 1], [0.2, 0.9]]])
ONE = "0,3\n0.4,0.7\n"
TWO = "0,1\n0.2,0.9\n"
BY_ROW = "year,a11,a12,a21,a22\n2001,0,3,0.4,0.7\n2002,0,1,0.2,0.9\n"
DATED = {
    "by row": BY_ROW,
    "by row, columns first": "year,A[2_1],A[1_2],A[2_2]\n1,.4,3,.7\n2,.2,1,.9\n",
    "by row, in parts": "year,U21,U22,F12\n1,.4,.7,3\n2,.2,.9,1\n",
    "by row, in census years": "Census year,a12,a21,a22\n1,3,.4,.7\n2,1,.2,.9\n",
    "a column of years": "year,stage,young,old\n2001,young,0,3\n,old,.4,.7\n"
    "2002,young,0,1\n,old,.2,.9\n",
}
UNDATED = {
    "titled": f"2001\n{ONE}2002\n{TWO}",
    "titled and padded": f"2001,\n{ONE},\nYear,2002\n{TWO}",
    "titled as surveys": f"Survey year,2001\n{ONE}Survey year,2002\n{TWO}",
    "untitled": f"{ONE}\n{TWO}",
    "labelled": "".join(frame(each, ["young", "old"]).to_csv() for each in YEARS),
    "numbered": "".join(pd.DataFrame(each).to_csv() for each in YEARS),
    "in parts": "U 2001\n0,0\n.4,.7\nF 2001\n0,3\n0,0\n"
    "U 2002\n0,0\n.2,.9\nF 2002\n0,1\n0,0\n",
    "Matlab": "A2001 = [0 3; .4 .7]\nA2002 = [0 1; .2 .9]",
    "JSON": json.dumps(YEARS.tolist()),
    "by row without years": "a11,a12,a21,a22\n0,3,0.4,0.7\n0,1,0.2,0.9\n",
}


def is_our_stack(cycle):
    return np.array_equal(cycle.U + cycle.F, YEARS) and not cycle.F[:, 1].any()


@pytest.mark.parametrize("text", (DATED | UNDATED).values(), ids=DATED | UNDATED)
def test_a_matrix_for_each_year(text):
    cycle = read(text, yearly=True)
    assert is_our_stack(cycle) and cycle.generation_time == pytest.approx(6)
    if text in DATED.values():
        assert is_our_stack(read(text))
    else:
        with pytest.raises(ValueError, match="yearly=True"):
            read(text)


def test_a_sheet_for_each_year_and_one_for_their_mean(tmp_path):
    with pd.ExcelWriter(tmp_path / "years.xlsx") as book:
        for name, matrix in {
            "2001": YEARS[0],
            "2002": YEARS[1],
            "Mean": sum(YEARS) / 2,
        }.items():
            frame(matrix, ["young", "old"]).to_excel(book, sheet_name=name)
    with pytest.warns(UserWarning, match="'Mean' is not a year"):
        cycle = read_matrix(tmp_path / "years.xlsx", yearly=True)
    assert is_our_stack(cycle) and "A (2002)" in cycle.reading.used[1]


def test_a_year_with_two_matrices_and_a_row_that_is_no_total_are_named():
    with pytest.warns(UserWarning, match="a year has several matrices"):
        assert is_our_stack(read(BY_ROW.replace("2002", "2001")))
    for row in "Total,9,9", "# x,0.1,0.2", "Note: old,0.1,0.2":
        with pytest.warns(UserWarning, match="line 5.*left out"):
            read(f",young,old\nyoung,0,3\nold,0.4,0.7\nCounted by us\n{row}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BY_ROW.replace("0.9", "1.9"), "line 3, column 5: .*chance of survival"),
        (BY_ROW.replace("0.9", ""), "line 3, column 5: the entry is missing"),
        (f"2001\n{ONE}2002\n{BARE}", "line 5, column 1: A must have the stages"),
        (UNDATED["in parts"].replace("F 2002", "F 2003"), "F must be given for the years"),
    ],
)
def test_a_faulty_year_is_named(text, message):
    with pytest.raises(ValueError, match=message):
        read(text, yearly=True)


def test_the_reading_says_where_each_matrix_is():
    assert read(UNDATED["titled"], yearly=True).reading.used == [
        "the file, line 2, column 1: A (2001), as far as line 3, column 2",
        "the file, line 5, column 1: A (2002), as far as line 6, column 2",
    ]
    reading = read(frame().to_csv()).reading
    assert reading.used == ["the file, line 2, column 2: A, as far as line 4, column 4"]
    assert reading.assumed == ["only the first row is births"]
    assert not read(BARE, birth_rows=0).reading.assumed


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("apart", [False, True])
def test_an_impossible_entry_is_named_wherever_it_stands(transposed, apart):
    for year, row, column in np.ndindex(2, 2, 3):
        years = np.array([U if apart else A] * 2)
        years[year, row + 1, column] = 1.5
        files = [years, np.array([F, F])] if apart else [years]
        line, place = (column, row + 1) if transposed else (row + 1, column)
        texts = [
            [*np.vstack(each.swapaxes(1, 2) if transposed else each)] for each in files
        ]
        said = refusal(read_matrix, *texts, yearly=True, transposed=transposed)
        assert said.startswith(
            f"the file, line {3 * year + line + 1}, column {place + 1}: "
        )
        assert "transposed=True" not in said


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("U\n0,0\n.4,1", {}, "the file holds U alone"),
        (",b,a\na,1,0\nb,.7,.4", {}, "line 2, column 3: rows and columns list the stages"),
        (",b,a\na,1,0\nb,7,.4", {}, "birth_rows=, from ['a', 'b']"),
        ("from,a,b\na,0,3\nb,.4,.7", {}, "line 2, column 2: the rows of this matrix seem"),
        ("0,.4\n3,.7", {}, "If rows are this year's stage, pass transposed=True"),
        (ONE, {"newborns": "die"}, "the file: newborns must be"),
        (ONE, {"birth_rows": 2}, "the file: birth_rows must be"),
        (ONE, {"transposed": "yes"}, "transposed must be True, False or None; got 'yes'"),
        (ONE, {"yearly": 2}, "yearly must be True, False or None; got 2"),
        ("a,0,3\na,.4,.7", {"breeders": "a"}, "among the labels ['a', 'a'] of the file"),
        ("U\n0,0\n.4,.7\nF\n0,3\n0,0", {"breeders": 1}, "got (None, None, 1)"),
        ("U\n0,0\n.4,.7\nF\n0,3\n0,0\nC\n0,0\n.1,0", {}, "line 9, column 1: C holds"),
        ("F\nb,0,3\na,0,0\nU\na,0,0\nb,.4,.7", {}, "line 2, column 2: F must have the"),
        ("U\na,0,0\nb,.4,.7\nF\nb,0,3\na,0,0", {}, "got ['b', 'a'] for ['a', 'b']"),
        (
            f"x\n{ONE}y\n{BARE}",
            {"yearly": True},
            "first year, in the same order; got 3 for 2",
        ),
        (
            "U\n0,0\n.4,.7\n" * 2 + "F\n0,3\n0,0",
            {"yearly": True},
            "line 8, column 1: F must",
        ),
    ],
)
def test_matrices_and_arguments_that_do_not_fit_are_refused(text, options, message):
    assert message in refusal(read_matrix, text, **options)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("Transitions\n0,.4\n.4,.7", [[0, 0.4], [0.4, 0.7]]),
        (",b,a\na,1.5,0\nb,.7,.4", [[0, 1.5], [0.4, 0.7]]),
        ("U 2001\n0,0\n.4,.7\nF 2002\n0,3\n0,0", [[0, 3], [0.4, 0.7]]),
        ("U\n0,0\n.4,.7\nF\n0,3\n0,0\nC\n0,0\n0,0", [[0, 3], [0.4, 0.7]]),
        ("-,3\n.4,", [[0, 3], [0.4, 0]]),
    ],
)
def test_matrices_that_only_just_fit_are_read(text, matrix):
    cycle = read(text)
    assert (cycle.U + cycle.F).tolist() == matrix


def test_transposing_is_advised_only_if_it_would_help():
    assert "transposed" not in refusal(read_matrix, "0,3\n3,.7")
    assert "transposed" not in refusal(read_matrix, "0,.4\n3,.7", transposed=False)


def test_two_files_hold_one_part_each():
    survival = "U = [0 0; .4 .7]\n"
    births = "F = [0 3; 0 0]\n"
    assert read(survival, births).generation_time == pytest.approx(13 / 3)
    for texts in (births, births), (survival, survival), (survival + births, births):
        assert "path must hold U alone" in refusal(read_matrix, *texts)
    said = refusal(read_matrix, survival, "[0 3; 0 0]\n" + births.replace("F", "C"))
    assert "holds 2 matrices" in said
    said = refusal(read_matrix, ONE, survival + births)
    assert said.endswith("got ['A'] and ['U', 'F']")


def test_a_matrix_seems_transposed_only_if_it_could_not_be_the_usual_way_round():
    # A Leslie matrix on its side, to which one entry is added or from which one is taken.
    turned = {(2, 0), (0, 1), (1, 2)}
    for row, column in np.ndindex(4, 4):
        matrix = np.zeros((4, 4))
        for entry in turned ^ {(row, column)}:
            matrix[entry] = 0.3
        onward = 1 <= column < row or (row == 0 and column > 1)
        seems = not onward and (row, column) not in [(2, 0), (1, 2)]
        try:
            quietly(read_matrix, [*matrix])
        except ValueError as error:
            assert ("seem to be" in str(error)) == seems, matrix
        else:
            assert not seems, matrix


@pytest.mark.parametrize(
    ("text", "options", "doubts"),
    [
        # Breeders that shrink: only from a stage that breeds, to one that is not the first.
        (
            "0 0 6; .3 .6 .1; 0 .2 .8",
            {},
            ["A[1, 2] = 0.1 was read as breeders that shrink"],
        ),
        ("0 6 0; .3 .6 .1; 0 .2 .8", {}, []),
        ("0 .1 6; .3 .6 0; 0 .2 .8", {"breeders": 2}, []),
        # Births that would fit as survival, if the first stage lasts and another breeds.
        (".5 .25 2; .3 .5 0; 0 .25 .8", {}, ["A[0, 1] = 0.25 was read as births"]),
        (".5 .26 2; .3 .5 0; 0 .25 .8", {}, []),
        (".5 .25 2; .3 .5 0; 0 .25 .8", {"breeders": [1, 2]}, []),
        ("0 .25 2; .3 .5 0; 0 .25 .8", {}, []),
        (".5 .25 0; .3 .5 0; 0 .25 .8", {}, []),
        (".5 0 2; .3 .5 0; 0 .25 .8", {}, []),
    ],
)
def test_entries_that_could_be_births_or_survival(text, options, doubts):
    for years in 1, 2:
        code = f"[{text}]\n" * years
        cycle = quietly(read_matrix, code, newborns="survive", yearly=True, **options)
        assert len(cycle.reading.warnings) == len(doubts)
        for said, doubt in zip(cycle.reading.warnings, doubts, strict=True):
            assert (doubt if years == 1 else doubt.replace("A[", "A[0, ")) in said
            assert "shrink, but" not in said or "birth_rows=[0, 1]" in said


def test_a_first_stage_that_lasts_in_any_one_year_is_no_age():
    years = "[0 .25 2; .3 .5 0; 0 .25 .8]\n[.5 .25 2; .3 .5 0; 0 .25 .8]"
    [said] = quietly(read_matrix, years, newborns="survive", yearly=True).reading.warnings
    assert "was read as births" in said
