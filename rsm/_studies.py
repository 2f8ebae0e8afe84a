"""`run_study` and `compare`: a study's plain outcome, joined to the report that shows it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reliability.errors import AnalysisError
from rsm._files.access import PathLike, json_text, write_whole, written_together
from rsm._study.compare import compare_methods
from rsm._study.comparison import ComparisonOutcome
from rsm._study.outputs import require_writable
from rsm._study.run import StudyOutcome
from rsm._study.study import load_study

if TYPE_CHECKING:
    from rsm._report.page import Chapter


class StudyResult(StudyOutcome):
    """`analyses` holds one entry for each method on each of the surface and the model."""

    def save(self, out: PathLike) -> None:
        """Write results.json and report.html into the folder `out`."""
        from rsm._report.study import run_chapters

        _write(out, self.to_dict(), run_chapters(self))


class Comparison(ComparisonOutcome):
    """`rows` has each family, side and method; `sweep` has importance sampling at each target c.o.v."""

    def save(self, out: PathLike) -> None:
        """Write results.json and report.html into the folder `out`."""
        from rsm._report.comparison import comparison_chapters

        _write(out, self.to_dict(), comparison_chapters(self))


def run_study(study: PathLike, *, out: PathLike | None = None) -> StudyResult:
    """Run a study file, as `rsm run` does.

    Parameters
    ----------
    study : str or path
        The TOML file, or its folder.
    out : str or path, optional
        A folder for results.json and report.html. Without it nothing is written.

    Returns
    -------
    StudyResult
        `analyses` has an entry for each method. One with no answer does not stop the others: it has an
        `error` and no `result`.

    Examples
    --------
    >>> import rsm
    >>> from pathlib import Path
    >>> _ = Path("study.toml").write_text('''
    ... limit_state = "R - 4"
    ... methods = ["form"]
    ... variables.R = { distribution = "normal", mean = 7, std = 1.2 }
    ... ''')
    >>> round(rsm.run_study("study.toml").analyses[0].result.beta, 3)
    2.5
    """
    loaded = load_study(study)
    if out is not None:
        require_writable(out)
    outcome = StudyResult(loaded)
    if out is not None:
        outcome.save(out)
    if outcome.analyses and not any(analysis.result for analysis in outcome.analyses):
        raise AnalysisError(str(outcome.analyses[0].error), outcome.to_dict())
    if outcome._failures and not outcome.to_dict()["results"]:
        raise AnalysisError(outcome._failures[0]["error"], outcome.to_dict())
    return outcome


def compare(
    study: PathLike,
    *,
    families: Sequence[str] | None = None,
    sweep: Sequence[float] | None = None,
    refine: bool | None = None,
    out: PathLike | None = None,
) -> Comparison:
    """Compare a surface with its model, under several families of distribution, as `rsm compare` does.

    What is not given comes from the study's [compare].

    Parameters
    ----------
    study : str or path
        The TOML file, or its folder.
    families : sequence of str, optional
        Each keeps the variables' means, standard deviations and correlations.
    sweep : sequence of float, optional
        Further target c.o.v. values for sampling.
    refine : bool, optional
        False leaves out adaptive refinement.
    out : str or path, optional
        A folder for the report.

    Returns
    -------
    Comparison
        `rows` for each family, side and method; `sweep`; and `to_frame()`.

    References
    ----------
    El Ghoulbzouri et al. (2011).

    Examples
    --------
    >>> import rsm
    >>> from pathlib import Path
    >>> _ = Path("beam.py").write_text("def margin(R, S): return R - S")
    >>> _ = Path("study.toml").write_text('''
    ... limit_state = "y"
    ... model = { python = "beam.py:margin", response = "y", isolate = false }
    ... variables.R = { distribution = "normal", mean = 7, std = 1.2 }
    ... variables.S = { distribution = "normal", mean = 3, std = 1.6 }
    ... ''')
    >>> comparison = rsm.compare("study.toml", families=["normal"], sweep=[0.1, 0.2], refine=False)
    >>> [(row.on, round(row.beta, 2)) for row in comparison.rows if row.method == "form"]
    [('surface', 2.0), ('model', 2.0)]
    """
    loaded = load_study(study)
    if out is not None:
        require_writable(out)
    found = compare_methods(loaded, families, sweep, refine)
    comparison = Comparison(found._study, found.rows, found.sweep, found.warnings)
    if out is not None:
        comparison.save(out)
    return comparison


def _write(out: PathLike, document: dict[str, Any], chapters: Sequence[Chapter]) -> None:
    from rsm._report.page import write_report

    with written_together():
        write_whole(Path(out) / "results.json", json_text(document))
        write_report(Path(out) / "report.html", document["title"], chapters)
