"""The table of criteria by which a search can rank its moves."""

from bayeslca._scorers.by_aic import AIC
from bayeslca._scorers.by_evidence import EVIDENCE
from bayeslca._scorers.by_sbic import SBIC
from bayeslca._scorers.criterion import BIC, Criterion

CRITERIA: dict[str, Criterion] = {
    "bic": BIC,
    "evidence": EVIDENCE,
    "aic": AIC,
    "sbic": SBIC,
}
