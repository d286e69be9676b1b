"""The descriptions of the arguments that several public functions share.

Each is written once, here, in numpydoc form. ``docstrings.with_shared_arguments`` copies it into
the docstring of every function that takes an argument of that name, so a new option needs one
entry. The default of an argument that stands in a signature is taken from there. An option behind
``**options`` has no default in any signature, so its entry states it.
"""

_DATA = """
data : DataFrame, 2-D array, nested list, str or path
    One row for each case, and one column for each variable. Text is the path of a file, ``"-"``
    for standard input, or the name of a built-in data set: ``"votes"``, ``"carcinoma"``,
    ``"values"``, ``"scenario-1"``, ``"scenario-2"`` or ``"low-back-pain"``. The columns of an
    array are called ``X1``, ``X2``, ...
"""

_READING = """
sep : str, optional
    The separator of a text file: one character, ``"tab"`` or ``"space"``. Detected by default.
encoding : str, optional
    The encoding of a text file, such as ``"utf-8"`` or ``"cp1250"``. Detected by default.
sheet : str or int, optional
    The sheet of a workbook, by name or by number from 1. By default the largest visible one.
header : int, optional
    The line that holds the column names, from 1, or 0 if there is none. Detected by default.
na : value, list or dict, optional
    Further values that mean a missing answer, such as ``[0, -99]``, in every column but the counts
    and IDs. A dict gives them by column, as in ``{"q1..q6": [7, 9]}``; its key ``"*"`` is every
    column. A value may be named by its code or by its label.
widths : str or list of int, optional
    The widths of the fields of fixed-width text. ``"4,20x1"`` is one field of 4 characters and
    twenty of 1.
split : str or list of str, optional
    Columns that list several choices in a cell, such as ``Bus;Car``. Each choice becomes a yes/no
    variable.
recode : dict, optional
    New answers, by column. ``{"q1..q5": {1: "low", 2: "low"}}`` merges two answers and leaves the
    others, ``{"age": {"..29": "young", "30..": "older"}}`` names ranges, and ``{"age": [30, 50]}``
    cuts at those points.
fill : dict, optional
    The answer that a blank stands for, by column, as in ``{"q1..q5": "no"}``. A value in ``na`` is
    not a blank, and stays missing.
"""

_COLUMNS = """
columns : str or list of str, optional
    The variables to model, which keep the order of the file. By default every categorical column
    that has no other part to play. Wherever columns are listed, ``"q1..q6"`` is the run of columns
    from q1 to q6.
exclude : str or list of str, optional
    Columns to leave out.
missing : {"drop", "category", "mar"}, default "drop"
    What to do with missing answers. ``"drop"`` uses only the complete rows. ``"category"`` makes a
    missing answer a category of its own. ``"mar"`` uses the likelihood of the observed answers,
    which holds if the others are missing at random.
missing_category : str or list of str, optional
    Columns in which a missing answer is a category of its own, whatever ``missing`` says.
counts : str, optional
    A column of whole numbers that say how often each row occurs, as in a frequency table.
covariates : str or list of str, optional
    Columns that predict class membership, by a multinomial logistic regression that is fitted
    together with the classes. Rows that lack one are dropped.
categorical : str or list of str, optional
    Variables, covariates or outcomes that hold categories, although they look like measures.
numeric : str or list of str, optional
    Outcomes or covariates whose labelled codes are to be read as numbers.
id : str, optional
    The column that names the rows. By default the row names or the frame's own index, or else a
    column that looks like an ID.
truth : str, optional
    A column of known groups to compare the classes with. It takes no part in the fit. A built-in
    data set that has known groups uses them by default.
survey_weights : str, optional
    A column of sampling weights, whose units do not matter. Under a survey design, BIC takes the
    rows at Kish's effective size and standard errors follow the design. Posteriors, evidence, PyMC
    models and bootstrap tests are then refused.
strata : str, optional
    The column of strata of a survey design.
clusters : str, optional
    The column of primary sampling units of a survey design, numbered within any strata.
group : str, optional
    A column of known groups, across which a fit tests measurement invariance. Rows with no group
    are dropped.
group_model : {"shared", "invariant", "free"}, default "shared"
    Which model of the groups is reported. Under ``"shared"`` the groups have the same classes in
    the same sizes. Under ``"invariant"`` the sizes differ. Under ``"free"`` the answers in each
    class differ too; only ``fit`` and ``evidence`` can fit that.
outcomes : str or list of str, optional
    Columns whose means or shares a fit compares across the classes. They do not move the classes.
    See ``Fit.outcomes``.
two_step : str or list of str, optional
    Covariates whose effects a fit estimates in a second step, once the classes are fixed. They
    cannot be combined with ``covariates``. See ``Fit.two_step``.
ordinal : str, list of str or "all", optional
    Variables whose answers are in order. They are modelled by adjacent-category logits. By default
    every variable is nominal.
order : dict, optional
    The answers of ordinal variables from low to high, where that is not plain, as in
    ``{"q1..q6": ["low", "mid", "top"]}``. It also makes those variables ordinal.
dependent : list of pairs or "auto", optional
    Local dependence: pairs of variables that stay associated inside the classes, each as ``"a:b"``
    or ``("a", "b")``. Each pair gets a direct effect, the same in every class. ``"a:b@infected"``
    has it in one class only, named as in the prior table or by its number. ``"auto"`` finds pairs
    by BIC.
"""

_PRIOR = """
class_concentration : float, default 1
    The concentration of the Dirichlet prior on the class weights. Above 1, a fit and its BIC are
    taken at the posterior mode, and not at the maximum likelihood.
item_concentration : float, default 1
    The concentration of the Dirichlet prior on the answers to each variable in each class. Above
    1 it moves a fit to the posterior mode too, unless a variable is ordinal or locally dependent.
effect_sd : float, default 2.5
    The prior standard deviation of a log odds ratio, in any regression or direct effect. It
    applies to posteriors and evidence, and never to BIC.
prior : DataFrame, str, path or list of these, optional
    A table of Dirichlet concentrations, with the columns ``variable``, ``class``, ``category`` and
    ``concentration``. Its class labels name the classes, in order of first appearance, and there
    are by default as many classes as it names. A row with no variable and no category is a class
    weight's. What is not listed keeps the default. ``bl.expert_prior`` and ``Posterior.as_prior``
    make such tables.
"""

_EFFORT = """
seed : int, default 0
    The seed of every random choice. The same seed gives the same result.
engine : {"compiled", "pymc"}, default "compiled"
    What finds the mode of each model: compiled EM and Newton steps, or, far more slowly, L-BFGS on
    the PyMC model's own log density.
starts : int, optional
    The number of random starts for each class count. By default 192, or 20 with the PyMC engine.
thorough : bool, default False
    Take no shortcuts: finish every random start, and in a search refit every candidate.
phi : float, optional
    What the singular BIC charges for an extra class that is empty, in parameters. It is the
    concentration of a Dirichlet prior on the class weights. By default (r + 1) / 2, where one class
    has r parameters.
jobs : int, optional
    The number of cores to use. By default all; -2 is one fewer. The result does not depend on it.
executor : concurrent.futures.Executor, Dask client or str, optional
    Where independent pieces of work run, such as estimates of evidence and replicates. Text is the
    address of a Dask scheduler. By default they run in ``jobs`` local processes.
out : str or path, optional
    A folder in which to save the result. It also holds checkpoints while the work runs, from which
    the same call resumes if it is cut short.
"""

_SEARCH = """
classes : int, list of int or str, optional
    The numbers of classes that compete, such as ``3``, ``range(2, 6)``, ``"2-5"`` or ``"2,4"``.
    ``None`` is 1 to 7. One of them must be 2 or more.
search : str
    The strategy. ``"swap"`` is the swap-stepwise search of Fop, Smart and Murphy (2017), which
    starts from all the variables, and ``"stepwise"`` is the same without swaps. ``"forward"`` and
    ``"forward-stepwise"`` start from a few promising variables. So does ``"headlong"``, which takes
    the first move that gains, and suits hundreds of variables. ``"beam"`` keeps the best ``width``
    sets of each size.
independence : bool
    Explain no variable by others, so that none can be redundant: the method of Dean and Raftery
    (2010). It drops noise, but keeps copies.
cautious : bool
    Drop a variable as redundant only if it is shown to break local independence. Without it a
    search can merge real classes, above all among a few yes/no items. It cannot be combined with
    ``independence``.
keep : str or list of str, optional
    Variables that must stay in the clustering set.
width : int
    How many sets of each size the beam search keeps.
margin : float
    Under ``criterion="evidence"`` or ``"sbic"``, a candidate is not scored if BIC puts it more than
    this far behind. ``math.inf`` scores them all.
"""

_POSTERIOR_OVER_SETS = """
size_prior : float or "flat"
    The prior probability that a variable is in the clustering set. At 0.5 all sets are equally
    likely, and under ``"flat"`` all sizes of set are.
runs : int
    The number of independent runs of the sampler of sets, from which its errors come; at least 4.
sweeps : int, optional
    The length of each of those runs. By default 2,000 to 20,000, with fewer for more variables.
exact : bool, optional
    True sums over all sets, of up to 16 variables, and False samples the sets, of up to 62. By
    default up to 12 variables are summed over, unless ``runs`` or ``sweeps`` is changed. Variables
    in ``keep`` do not count toward the 12 or the 16.
"""

_ONE_VARIABLE = """
clustering : str or list of str, optional
    The clustering set: the variables that define the classes. By default all but the proposed one.
    Name them here or in ``columns``, not in both.
proposed : str
    The variable to judge.
"""

_EVIDENCE = """
method : {"bridge", "nuts", "smc", "exact"}
    How evidence is estimated. ``"bridge"`` is bridge sampling, on Gibbs sweeps where the priors are
    conjugate and otherwise on NUTS draws. ``"nuts"`` is bridge sampling on NUTS draws of the PyMC
    model. ``"smc"`` is collapsed sequential Monte Carlo, an independent check. ``"exact"`` sums
    over all allocations of a few dozen rows. The last two need nominal variables, with no
    covariates or dependent pairs.
precision : float
    The Monte Carlo standard error to aim for in each log evidence. Bridge sampling adds chains
    until it is reached.
particles : int
    The number of particles in each of the 8 runs of ``method="smc"``. More find more modes, and
    give a smaller error.
"""

_SAMPLING = """
draws : int, default 2000
    The number of draws to keep from each chain.
tune : int, default 1000
    The number of draws with which each chain tunes the sampler first.
chains : int, default 4
    The number of chains.
target_accept : float, default 0.85
    The acceptance rate to which the step size is tuned. Raise it if draws diverge.
sampler : {"compiled", "nutpie", "pymc"}, optional
    ``"nutpie"`` and ``"pymc"`` sample the PyMC model. ``"compiled"`` is nutpie on a closed form of
    the same density, which is faster and has no model to compile. It is the default, except that
    ``"nutpie"`` is after a fit by the PyMC engine.
"""

_SIMULATION = """
scenario : {"scenario-1", "scenario-2"}
    A simulation scenario of Fop, Smart and Murphy (2017). The first has three classes, which X1 to
    X4 define, four redundant variables and four of noise. The second has two classes, which X1 to
    X5 define, and five redundant variables.
"""

SHARED_ARGUMENTS = "".join(
    [
        _DATA,
        _READING,
        _COLUMNS,
        _PRIOR,
        _EFFORT,
        _SEARCH,
        _POSTERIOR_OVER_SETS,
        _ONE_VARIABLE,
        _EVIDENCE,
        _SAMPLING,
        _SIMULATION,
    ]
)

# Where a name means something else to a few methods, they pass one of these to the decorator.

NEW_ROWS = """
data : DataFrame, 2-D array, dict, Series, str or path
    The new rows, or a file of them. One row may come alone, as a dict, a Series or a flat list.
    Columns and answers are matched to the fitted ones by label, and an array's columns by position.
    An absent column or an unknown answer counts as missing. The ``na``, ``split``, ``recode`` and
    ``fill`` of the fitted data apply.
id : str, optional
    The column that names the new rows. By default the one that named the fitted rows.
"""

INHERITED_FROM_THE_FIT = """
seed : int, optional
    The seed of the draws. By default the seed of the fit.
class_concentration : float, optional
    The concentration of the Dirichlet prior on the class weights. By default that of the fit.
item_concentration : float, optional
    The concentration of the Dirichlet prior on the answers to each variable in each class. By
    default that of the fit.
effect_sd : float, optional
    The prior standard deviation of a log odds ratio. By default that of the fit.
prior : DataFrame, str, path or list of these, optional
    A prior table, as ``bl.fit`` takes it, in place of any that the fit has. ``[]`` is none.
"""

CLASSES_OF_ONE_SET = """
classes : int, list of int or str, optional
    The numbers of classes to try, such as ``3``, ``range(1, 5)``, ``"2-5"`` or ``"2,4"``. By
    default those of 1 to 7 that the variables identify.
"""

CLASS_ORDER = """
order : list of int or str
    The present classes, by number or by name, in their new order.
by : tuple or str, optional
    In place of ``order``, an answer to order the classes by, as ``("smokes", "yes")`` or
    ``"smokes=yes"``. The class most likely to give it comes first. An ordinal or binary variable
    alone puts first the class that is highest on it.
names : list of str, optional
    Names for the classes, in the new order. By default each keeps any name that it has.
"""

SHORT_FORM = """
agreement : float, optional
    The share of new rows that must get the class that the full model gives them. The shortest list
    that reaches it is chosen, or with ``costs`` the cheapest. By default 0.95.
size : int, optional
    In place of ``agreement``, the number of questions.
costs : dict, optional
    What it costs to ask each variable, as in ``{"scan": 10, "q1..q6": 2}``. Any other costs 1.
ask : str or list of str, optional
    Variables that must be on the list.
never_ask : str or list of str, optional
    Variables that may not be. They still count in the full model.
wording : dict, str or path, optional
    Words for the form, as in ``{"q1": "Do you smoke?", ("q1", 1): "yes"}``. A file has the columns
    ``variable`` and ``text``, and for answers ``category``. By default a question is its
    variable's label in the data file, or else its name.
folds : int, default 5
    The number of folds of the cross-validation. Under a survey design, they keep clusters whole.
repeats : int, optional
    How often the folds are drawn. By default ten times, and fewer above 1,000 rows.
seed : int, optional
    The seed of the folds and their fits. By default the seed of the fit.
"""
