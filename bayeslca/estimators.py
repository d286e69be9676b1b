"""scikit-learn estimators, which are thin wrappers of ``bl.fit`` and ``bl.select``.

Every column of X is a categorical variable, whatever it looks like.
"""

from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from bayeslca._base.arrays import Bools, Floats, Ints
from bayeslca._data.names import name_of
from bayeslca._questions.common.arguments import Classes
from bayeslca._questions.fit.run import fit
from bayeslca._questions.select.run import select

__all__ = ["LatentClasses", "VariableSelector"]

_SEED_LIMIT = 2**31  # a seed that is drawn from a RandomState is below this


def _safe_to_validate(X: Any) -> Any:
    """Return X in a form whose labels scikit-learn's validation leaves alone.

    It would cast a frame that mixes labels with pandas' nullable numbers to floats.
    """
    if isinstance(X, pd.DataFrame) and not all(isinstance(x, np.dtype) for x in X.dtypes):
        return X.astype(object)
    return X


class _CategoricalEstimator(BaseEstimator):
    """What both estimators share: validating X while keeping its labels, and common options."""

    missing: str
    random_state: Any
    n_jobs: int | None
    ordinal: Any
    order: Any
    dependent: Any
    prior: Any
    _least_features = 1

    def _training_frame(self, X: Any) -> pd.DataFrame:
        """Validate the rows to fit, and record the number and the names of their columns."""
        return self._frame(X, reset=True, least_rows=2, least_features=self._least_features)

    def _new_frame(self, X: Any) -> pd.DataFrame:
        """Validate new rows against the columns that were fitted."""
        check_is_fitted(self)
        return self._frame(X, reset=False, least_rows=1, least_features=1)

    def _frame(self, X: Any, *, reset: bool, least_rows: int, least_features: int) -> pd.DataFrame:
        array = validate_data(
            self,
            _safe_to_validate(X),
            reset=reset,
            dtype=None,
            ensure_all_finite=False,
            ensure_min_samples=least_rows,
            ensure_min_features=least_features,
        )
        frame = X if isinstance(X, pd.DataFrame) else pd.DataFrame(array)
        return frame.set_axis(self._column_names(), axis=1)

    def _column_names(self) -> list[str]:
        """Return the names that the fitted columns had, or else scikit-learn's x0, x1, ..."""
        if hasattr(self, "feature_names_in_"):
            return list(self.feature_names_in_)
        return [f"x{m}" for m in range(self.n_features_in_)]

    def _common_options(self) -> dict[str, Any]:
        """Return the arguments that ``bl.fit`` and ``bl.select`` both get."""
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(_SEED_LIMIT)
        return {
            "seed": seed,
            "jobs": effective_n_jobs(self.n_jobs),
            "categorical": self._column_names(),
            "missing": self.missing,
            "ordinal": self.ordinal,
            "order": self.order,
            "dependent": self.dependent,
            "prior": self.prior,
        }

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = True
        tags.input_tags.string = True
        tags.input_tags.allow_nan = True
        return tags


class LatentClasses(ClusterMixin, _CategoricalEstimator):
    """Latent class analysis as a scikit-learn clusterer.

    Every column is a categorical variable. Labels count from 0, with the largest class first.

    Parameters
    ----------
    classes : int, iterable of int or str, default None
        The number of classes, or several to choose among by BIC, as in ``range(2, 6)`` or
        ``"2-5"``. By default those of 1 to 7 that the variables identify are tried.
    missing : {"mar", "drop", "category"}, default "mar"
        What to do with missing values. ``"mar"`` takes them to be missing at random, and uses the
        answers that each row has. ``"drop"`` leaves incomplete rows out of the fit, though they
        still get labels. ``"category"`` makes a missing value an answer of its own.
    starts : int, default None
        The number of random starts for each number of classes. By default there are 192.
    random_state : int, RandomState or None, default 0
        The seed of the random starts, or a source from which to draw one.
    n_jobs : int, default None
        The number of cores to use. None is one, unless ``joblib.parallel_config`` says otherwise,
        and -1 is all. The result does not depend on it.
    ordinal : list of str or "all", default None
        The columns whose answers are in order. Those of an array are named x0, x1, ...
    order : dict, default None
        The answers of ordinal columns from low to high, by column, where their order is not plain.
    dependent : list or "auto", default None
        Pairs of columns with local dependence, each as ``"a:b"`` or ``("a", "b")``. A direct effect
        joins each pair. ``"auto"`` looks for such pairs.
    prior : DataFrame or path, default None
        A table of Dirichlet concentrations by variable, class and category, as ``bl.fit`` takes it.
        The classes that it names come first, in its order.

    Attributes
    ----------
    fit_ : Fit
        The fitted model, as ``bl.fit`` returns it. Its own tables number the classes from 1.
    labels_ : ndarray of shape (n_samples,)
        The likeliest class of each training row.
    n_classes_ : int
        The number of classes.
    n_features_in_ : int
        The number of columns that were fitted.
    feature_names_in_ : ndarray of shape ``(n_features_in_,)``
        Their names. It exists only if X was a frame whose column names are all strings.

    Examples
    --------
    >>> import bayeslca as bl
    >>> from bayeslca.estimators import LatentClasses
    >>> LatentClasses(classes="1-4").fit(bl.read("carcinoma")).n_classes_
    3
    """

    def __init__(
        self,
        classes: Classes = None,
        *,
        missing: str = "mar",
        starts: int | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        ordinal: Any = None,
        order: Any = None,
        dependent: Any = None,
        prior: Any = None,
    ) -> None:
        self.classes = classes
        self.missing = missing
        self.starts = starts
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.ordinal = ordinal
        self.order = order
        self.dependent = dependent
        self.prior = prior

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the latent class model.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers, with a column for each variable.
        y : object, default None
            Ignored. It is here because scikit-learn passes it.

        Returns
        -------
        LatentClasses
            This estimator, fitted.
        """
        frame = self._training_frame(X)
        self.fit_ = fit(frame, self.classes, starts=self.starts, **self._common_options())
        self.labels_ = self.fit_.weights.index.get_indexer(pd.Index(self.fit_.assignments["class"]))
        self.n_classes_ = self.fit_.classes
        return self

    def predict_proba(self, X: Any) -> Floats:
        """Return the probability that each row belongs to each class.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            Rows with the columns that were fitted.

        Returns
        -------
        ndarray of shape ``(n_samples, n_classes_)``
            The probabilities. Those of a row sum to 1.
        """
        frame = self._new_frame(X)
        return self.fit_.predict_proba(frame).to_numpy()

    def predict(self, X: Any) -> Ints:
        """Return the likeliest class of each row.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            Rows with the columns that were fitted.

        Returns
        -------
        ndarray of shape (n_samples,)
            The classes, counted from 0.
        """
        return self.predict_proba(X).argmax(axis=1)

    def score_samples(self, X: Any) -> Floats:
        """Return the log-likelihood of each row.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            Rows with the columns that were fitted.

        Returns
        -------
        ndarray of shape (n_samples,)
            The log probability, under the fitted model, of the answers that each row has.
        """
        frame = self._new_frame(X)
        return self.fit_.log_probabilities(frame)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean log-likelihood of the rows, which cross-validation maximises.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            Rows with the columns that were fitted.
        y : object, default None
            Ignored. It is here because scikit-learn passes it.

        Returns
        -------
        float
            The mean of ``score_samples``. Higher is better.
        """
        return float(self.score_samples(X).mean())


class VariableSelector(SelectorMixin, _CategoricalEstimator):
    """A scikit-learn feature selector that keeps the variables that define the latent classes.

    Every column is a categorical variable. The selector does not look at y. If it finds no class
    structure, it keeps no variable.

    Parameters
    ----------
    classes : int, iterable of int or str, default None
        The numbers of classes that compete for each set of variables; 1 to 7 by default.
    search : str, default "swap"
        The strategy: ``"swap"`` (the paper's), ``"stepwise"``, ``"forward"``,
        ``"forward-stepwise"``, ``"headlong"`` (for hundreds of variables) or ``"beam"``.
    independence : bool, default False
        Whether to explain no variable by others, as Dean and Raftery (2010) do. That drops
        irrelevant variables, but keeps redundant ones.
    threshold : float, default 0.0
        How much BIC a move must gain to be taken.
    missing : {"drop", "mar", "category"}, default "drop"
        What to do with missing values. ``"drop"`` searches on the complete rows. ``"mar"`` takes
        them to be missing at random, and uses every answer that was given. ``"category"`` makes a
        missing value an answer of its own.
    random_state : int, RandomState or None, default 0
        The seed of the random starts, or a source from which to draw one.
    n_jobs : int, default None
        The number of cores to use. None is one, unless ``joblib.parallel_config`` says otherwise,
        and -1 is all. The result does not depend on it.
    ordinal : list of str or "all", default None
        The columns whose answers are in order. Those of an array are named x0, x1, ...
    order : dict, default None
        The answers of ordinal columns from low to high, by column, where their order is not plain.
    dependent : list or "auto", default None
        Pairs of columns with local dependence, each as ``"a:b"`` or ``("a", "b")``. A direct effect
        joins each pair. ``"auto"`` looks for such pairs.
    cautious : bool, default False
        Whether to drop a variable as redundant only if it is shown to break local independence.
        The paper's search can merge real classes, above all among a few yes/no items.
    prior : DataFrame or path, default None
        A table of Dirichlet concentrations by variable, class and category, as ``bl.fit`` takes it.
        The classes that it names come first, in its order.

    Attributes
    ----------
    selection_ : Selection
        The result of the search, as ``bl.select`` returns it.
    n_features_in_ : int
        The number of columns that were fitted.
    feature_names_in_ : ndarray of shape ``(n_features_in_,)``
        Their names. It exists only if X was a frame whose column names are all strings.

    References
    ----------
    Fop, Smart and Murphy (2017). Variable selection for latent class analysis with application to
    low back pain diagnosis. Annals of Applied Statistics 11(4).

    Examples
    --------
    >>> import bayeslca as bl
    >>> from bayeslca.estimators import VariableSelector
    >>> selector = VariableSelector(classes="1-4").fit(bl.read("carcinoma"))
    >>> selector.get_feature_names_out().tolist()
    ['A', 'C', 'D', 'G']
    """

    _least_features = 2

    def __init__(
        self,
        classes: Classes = None,
        *,
        search: str = "swap",
        independence: bool = False,
        threshold: float = 0.0,
        missing: str = "drop",
        random_state: Any = 0,
        n_jobs: int | None = None,
        ordinal: Any = None,
        order: Any = None,
        dependent: Any = None,
        cautious: bool = False,
        prior: Any = None,
    ) -> None:
        self.classes = classes
        self.search = search
        self.independence = independence
        self.threshold = threshold
        self.missing = missing
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.ordinal = ordinal
        self.order = order
        self.dependent = dependent
        self.prior = prior
        self.cautious = cautious

    def fit(self, X: Any, y: Any = None) -> Self:
        """Search for the variables that define the classes.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers, with a column for each variable.
        y : object, default None
            Ignored. It is here because scikit-learn passes it.

        Returns
        -------
        VariableSelector
            This estimator, fitted.
        """
        frame = self._training_frame(X)
        self.selection_ = select(
            frame,
            self.classes,
            search=self.search,
            independence=self.independence,
            threshold=self.threshold,
            cautious=self.cautious,
            **self._common_options(),
        )
        return self

    def transform(self, X: Any) -> Any:
        """Reduce X to the selected variables.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            Rows with the columns that were fitted.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_selected)
            The selected columns. After ``set_output(transform="pandas")`` they are a frame, in
            which the columns of a frame keep their types and the order of their categories.
        """
        reduced = super().transform(_safe_to_validate(X))
        if isinstance(X, pd.DataFrame) and isinstance(reduced, pd.DataFrame):
            return X.loc[:, self.get_support()]
        return reduced

    def _get_support_mask(self) -> Bools:
        """Return whether each column is kept. ``SelectorMixin`` builds its methods on this."""
        check_is_fitted(self)
        selected = self.selection_.selected if self.selection_.classes > 1 else []
        return np.array([name_of(name) in selected for name in self._column_names()])
