"""The options that several commands share, in groups. Each is named as its Python argument is.

A group's first argument is the title of its panel in the help. Groups with one title share a panel.
"""

from bayeslca._cli.declaring import Flag, group

_LIST = "A,B"
_RELATING = "Relating the classes to other columns"
_METHODS = "bridge (default), nuts: the bridge on the PyMC model, smc, or exact for tiny tables."

ID = group("Columns", Flag("id", str, "COL", "The column that names the rows."))
COLUMNS = ID + group(
    "Columns",
    Flag("columns", list[str], _LIST, "The variables to use, as a,b or q1..q6. Default: all."),
    Flag("exclude", list[str], _LIST, "Columns to leave out."),
    Flag("truth", str, "COL", "Known groups to compare the classes with."),
    Flag("counts", str, "COL", "The frequency of each row."),
    Flag("covariates", list[str], _LIST, "Columns that predict class membership."),
    Flag("categorical", list[str], _LIST, "Columns that are categorical though they look numeric."),
    Flag("numeric", list[str], _LIST, "Outcomes or covariates whose labelled codes are numbers."),
)
RECODING = group(
    "Recoding",
    Flag(
        "recode",
        list[str],
        "A,B=1:lo,2:lo",
        "Merge answers; or cut, as age=30,50. May be repeated.",
    ),
    Flag("fill", list[str], "A,B=no", "The answer that a blank stands for. May be repeated."),
)
FILE = RECODING + group(
    "Reading the file (detected unless given)",
    Flag("na", list[str], "0,-99", "The survey's own codes for no answer."),
    Flag("na_in", list[str], "q1..q6=7,9", "The same, for some columns only. May be repeated."),
    Flag(
        "split", list[str], _LIST, "Columns of listed choices: one yes/no variable for each choice."
    ),
    Flag("widths", str, "3,20x1", "The widths of the fields of fixed-width text."),
    Flag("sep", str, "TEXT", "The separator."),
    Flag("encoding", str, "NAME", "The encoding, such as cp1252."),
    Flag("sheet", str, "NAME", "The sheet of a workbook."),
    Flag("header", int, "LINE", "The line with the column names; 0 for none."),
)
MISSING = group(
    "Missing answers",
    Flag("missing", str, "HOW", "drop (default), category, or mar: the likelihood of those given."),
    Flag(
        "missing_category",
        list[str],
        _LIST,
        "Columns whose missing answers are a category in any case.",
    ),
)
KINDS = group(
    "Scales and dependent pairs",
    Flag("ordinal", list[str], "A,B|all", "Variables whose answers are in order."),
    Flag(
        "order", list[str], "A,B=LOW,..,HIGH", "That order, where it is not plain. May be repeated."
    ),
    Flag(
        "dependent",
        list[str],
        "A:B,C:D|auto",
        "Pairs that stay associated inside the classes; A:B@CLASS in one only.",
    ),
)
SURVEY = group(
    "Survey design",
    Flag("survey_weights", str, "COL", "Sampling weights; their units do not matter."),
    Flag("strata", str, "COL", "For design-based errors and resampling."),
    Flag("clusters", str, "COL", "The primary sampling units, within any strata."),
)
OUTCOMES = group(
    _RELATING,
    Flag("outcomes", list[str], _LIST, "Compare these across the classes."),
    Flag("two_step", list[str], _LIST, "Covariates that may not move the classes."),
)
GROUPS = group(
    _RELATING,
    Flag("group", str, "COL", "Test whether known groups have the same classes."),
    Flag("group_model", str, "NAME", "The one to report: shared (default), invariant or free."),
)
RELATED = OUTCOMES + GROUPS
AT = group(
    _RELATING,
    Flag("at", list[str], "age=30,50", "Class probabilities at these covariates. May be repeated."),
)
CLASSES = group("Model", Flag("classes", str, "3|1-7", "Numbers of classes to try. Default: 1-7."))
PRIOR = group(
    "Model",
    Flag("class_concentration", float, "X", "Of the Dirichlet prior on class weights. Default: 1."),
    Flag("item_concentration", float, "X", "Of the Dirichlet prior on answers. Default: 1."),
    Flag("effect_sd", float, "X", "The prior sd of a log odds ratio. Default: 2.5."),
    Flag("prior", str, "FILE", "A table of concentrations by variable, class and category."),
)
PHI = group("Model", Flag("phi", float, "X", "What the singular BIC charges for an empty class."))
CLASS_CRITERION = group(
    "Model",
    Flag(
        "criterion",
        str,
        "NAME",
        "Of the number of classes: bic (default), sbic, aic, caic, sabic or icl.",
    ),
)
COUNT_PRIOR = group(
    "Evidence",
    Flag(
        "count_prior", str, "poisson|4,2,1", "The prior on the number of classes. Default: uniform."
    ),
)
EFFORT = group(
    "Computing",
    Flag("seed", int, "N", "Default: 0."),
    Flag("jobs", int, "N", "Cores to use. Default: all. The result does not depend on it."),
    Flag("starts", int, "N", "Random starts for each class count. Default: 192."),
    Flag("thorough", bool, "", "Take no shortcuts: finish every start, refit every candidate."),
    Flag("engine", str, "NAME", "compiled (default), or pymc: the PyMC model's own log density."),
)
SCHEDULER = group("Computing", Flag("scheduler", str, "ADDRESS", "Run independent work on Dask."))
OUT = group(
    "Output",
    Flag(
        "out", str, "DIR", "Save the result here. A long run that is cut short resumes from here."
    ),
)
JSON = group("Output", Flag("json", bool, "", "Print one JSON object and nothing else."))
DETAILS = group("Output", Flag("details", bool, "", "Print what is otherwise folded away."))
OUTPUT = OUT + JSON + DETAILS
NAMING = group(
    "Ordering and naming the classes",
    Flag("class_order", list[str], "2,1,3", "The present classes, in their new order."),
    Flag("class_by", str, "VAR=ANSWER", "Or else put first the class most likely to answer so."),
    Flag("class_names", list[str], _LIST, "Names for the classes, in the new order."),
)
CAUTIOUS = group(
    "Search",
    Flag(
        "cautious", bool, "", "Drop a variable as redundant only if it breaks local independence."
    ),
)
STRATEGY = CAUTIOUS + group(
    "Search",
    Flag(
        "search",
        str,
        "NAME",
        "swap (default), stepwise, forward, forward-stepwise, headlong, beam.",
    ),
    Flag("independence", bool, "", "Explain no variable by others (Dean and Raftery 2010)."),
    Flag("width", int, "N", "Sets of each size that beam search keeps. Default: 10."),
)
CRITERION = group(
    "Search",
    Flag("criterion", str, "NAME", "bic (default), evidence, sbic, or in a search aic."),
    Flag("keep", list[str], _LIST, "Variables that must stay."),
    Flag(
        "margin",
        float,
        "X",
        "Under evidence or sbic, skip what BIC puts this far behind. Default: 20.",
    ),
    Flag("method", str, "NAME", f"Of any evidence: {_METHODS}"),
)
RULES = CRITERION + group(
    "Search",
    Flag("start", list[str], _LIST, "The set to start from."),
    Flag("threshold", float, "X", "What a move must gain to be taken. Default: 0."),
)
SETS = group(
    "Posterior over sets",
    Flag("size_prior", str, "P|flat", "The chance that a variable is in the set. Default: 0.5."),
    Flag("exact", bool, "", "Sum over all sets. Default: up to 12 variables."),
    Flag("sampled", bool, "", "Sample the sets, however few the variables."),
    Flag("runs", int, "N", "Independent runs of the sampler. Default: 8."),
    Flag("sweeps", int, "N", "Of each run."),
)
EVIDENCE = group(
    "Evidence",
    Flag("method", str, "NAME", _METHODS),
    Flag("precision", float, "X", "The error in log evidence to aim for. Default: 0.03."),
    Flag("particles", int, "N", "Of each run of smc. Default: 1000."),
    Flag("sensitivity", bool, "", "Repeat over a grid of priors."),
)
ESTIMATION = group(
    "Evidence",
    Flag("method", str, "NAME", _METHODS),
    Flag("precision", float, "X", "The error in log evidence to aim for. Default: 0.1."),
)
SAMPLER = group(
    "Sampling",
    Flag("draws", int, "N", "For each chain. Default: 2000."),
    Flag("tune", int, "N", "Default: 1000."),
    Flag("chains", int, "N", "Default: 4."),
    Flag("target_accept", float, "X", "Default: 0.85."),
    Flag("sampler", str, "NAME", "compiled (default), or on the PyMC model: nutpie or pymc."),
)
SHORT_FORM = group(
    "Short form",
    Flag("agreement", float, "P", "To reach with the full classification. Default: 0.95."),
    Flag("size", int, "N", "Or else the number of questions."),
    Flag("costs", list[str], "A,B=10", "Of asking these; others cost 1. May be repeated."),
    Flag("ask", list[str], _LIST, "Variables that must be on the list."),
    Flag("never_ask", list[str], _LIST, "Variables that may not be."),
    Flag("wording", str, "FILE", "Words for the form, in columns variable, category and text."),
    Flag("folds", int, "N", "Of the cross-validation. Default: 5."),
    Flag("repeats", int, "N", "How often the folds are drawn. Default: up to 5."),
)
ACCURACY = group(
    "Test accuracy",
    Flag("condition", str, "CLASS", "The class that has it. Default: the one with more positives."),
    Flag("positive", str, "RESULT", "The positive result, unless that is pos, yes, 1 or the like."),
)
# The options that most people need. The help of each command begins with those that it has.
MOST_USED = (
    *("classes", "columns", "exclude", "missing", "ordinal"),
    *("cautious", "outcomes", "audit", "shorten", "out"),
)
# What every command that fits a model takes. The help has this order: the most used come first.
COMMON = COLUMNS + MISSING + OUTPUT + CLASSES + PRIOR + PHI + KINDS + SURVEY + FILE + EFFORT
