"""``bl.load`` and ``bl.read``: results and data from files."""

from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from bayeslca._base.errors import announce
from bayeslca._base.prior import Entry, Prior
from bayeslca._bayes.evidence.estimate import Anatomy, Estimate, Occupancy
from bayeslca._bayes.evidence.gap import Gap
from bayeslca._bayes.posterior.draws import Draws
from bayeslca._bayes.settings import EvidenceSettings, NutsSettings
from bayeslca._data.cleaning.design import SurveyDesign
from bayeslca._data.cleaning.outcomes import Measure
from bayeslca._data.coding.structure import Structure
from bayeslca._data.coding.table import Covariates, Table, Term, Truth
from bayeslca._data.options import Data, ReadOptions
from bayeslca._data.pipeline import read_frame
from bayeslca._data.recodings import Recoding, Rule
from bayeslca._fitting.mixture.mode import Mode
from bayeslca._fitting.settings import FitSettings
from bayeslca._questions.audit.result import Audit
from bayeslca._questions.common.decisions import Decision, ScoresOfM1AndM2
from bayeslca._questions.common.docstrings import with_shared_arguments
from bayeslca._questions.compare.m3 import M3Scores
from bayeslca._questions.compare.result import Comparison
from bayeslca._questions.evidence.result import Evidence
from bayeslca._questions.fit.bootstrap_tests import GoodnessOfFit, RatioTest
from bayeslca._questions.fit.result import Fit
from bayeslca._questions.inclusion.result import Inclusion
from bayeslca._questions.posterior.accuracy import AccuracyQuestion
from bayeslca._questions.posterior.regression import RegressionPosterior
from bayeslca._questions.posterior.result import Posterior
from bayeslca._questions.predict.result import Prediction
from bayeslca._questions.sample_size.result import Design, Sample, SampleSize
from bayeslca._questions.search.result import Effort, Search
from bayeslca._questions.select.result import Selection
from bayeslca._questions.shorten.result import Request, ShortForm, Validation
from bayeslca._questions.stability.result import Replicate, Stability
from bayeslca._questions.study.result import Study
from bayeslca._scorers.removal_tests import RemovalTests
from bayeslca._scorers.scorer import Score
from bayeslca._search.settings import SearchSettings
from bayeslca._search.steps import Finalist, Outcome, Step, Trial
from bayeslca._sets.averaging import AveragedSet
from bayeslca._sets.settings import SetSettings
from bayeslca._sets.summary import SetPosterior
from bayeslca._store.codec import result_of
from bayeslca._store.folder import Folder, read_document

# The class that holds each record of the saved format, which ``_store/version_N.py`` describes.
# The names of the records are written in saved files, so they never change.
CLASSES: dict[str, type] = {
    # Results
    "audit": Audit,
    "comparison": Comparison,
    "evidence": Evidence,
    "fit": Fit,
    "inclusion": Inclusion,
    "posterior": Posterior,
    "prediction": Prediction,
    "samplesize": SampleSize,
    "search": Search,
    "selection": Selection,
    "shortform": ShortForm,
    "stability": Stability,
    "study": Study,
    # Data
    "covariates": Covariates,
    "measure": Measure,
    "recoding": Recoding,
    "rule": Rule,
    "structure": Structure,
    "survey": SurveyDesign,
    "table": Table,
    "term": Term,
    "truth": Truth,
    # Settings
    "effort": Effort,
    "evidence settings": EvidenceSettings,
    "fit settings": FitSettings,
    "nuts settings": NutsSettings,
    "prior": Prior,
    "prior entry": Entry,
    "rules": SearchSettings,
    "sample design": Design,
    "set settings": SetSettings,
    "short form request": Request,
    # One model
    "accuracy question": AccuracyQuestion,
    "anatomy": Anatomy,
    "draws": Draws,
    "estimate": Estimate,
    "explained": RegressionPosterior,
    "gap": Gap,
    "goodness of fit": GoodnessOfFit,
    "mode": Mode,
    "occupancy": Occupancy,
    "ratio test": RatioTest,
    "validation": Validation,
    # Searches and comparisons
    "finalist": Finalist,
    "outcome": Outcome,
    "removal tests": RemovalTests,
    "replicate": Replicate,
    "rivals": ScoresOfM1AndM2,
    "sample": Sample,
    "score": Score,
    "set posterior": SetPosterior,
    "step": Step,
    "third": M3Scores,
    "trial": Trial,
    "voice": AveragedSet,
    "weighing": Decision,
}


def load(path: Folder) -> Any:
    """Read back a saved result, whole. The file is plain JSON, and nothing in it is run.

    Parameters
    ----------
    path : str or path
        A folder that ``save`` or ``out=`` wrote, or the ``result.json`` in it. This or any earlier
        version of the package may have written it.

    Returns
    -------
    result
        The ``Fit``, ``Selection`` or other result that was saved.
    """
    return result_of(read_document(Path(path).expanduser()), CLASSES, path)


@with_shared_arguments()
def read(data: Data, **options: Unpack[ReadOptions]) -> pd.DataFrame:
    """Read a file or a built-in data set as a tidy frame.

    Returns
    -------
    DataFrame
        Every row and column. A built-in data set has its source in ``attrs["credit"]``.

    Examples
    --------
    >>> import bayeslca as bl
    >>> bl.read("carcinoma").shape
    (118, 7)
    """
    frame, notices = read_frame(data, **options)
    announce(notices)
    return frame
