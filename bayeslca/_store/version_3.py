"""Version 3 of ``result.json``: version 2, with these keys added."""

from typing import Any

from bayeslca._store import version_2
from bayeslca._store.version_1 import ARRAY, LABEL

# fmt: off
_ADDED: dict[str, dict[str, Any]] = {
    "selection": {"last_inclusion?": "inclusion"},
    "rules": {"method": str},
    "table": {"structure": "structure", "seeks_pairs": bool, "survey?": "survey",
              "group?": "measure", "outcomes": ["measure"], "two_step?": "covariates",
              "class_names": [str]},
    "survey": {"columns": {str: str}, "weights": ARRAY, "strata": ARRAY, "clusters?": ARRAY},
    "measure": {"name": str, "values": ARRAY, "labels?": [LABEL]},
    "covariates": {"terms": ["term"], "design": ARRAY},
    "fit": {"nominal": {int: float}, "by_group": ["mode"], "ordered": bool},
    "comparison": {"third?": "third"},
    "third": {"partners": [int], "bic": "score", "evidence?": "score"},
    "structure": {"ordinal": [int], "pairs": [[int]]},
    "mode": {"blocks": [[int]], "joint?": ARRAY},
    "estimate": {"signature?": str},
    "inclusion": {"table": "table", "settings": "fit settings", "set_settings": "set settings",
                  "posterior": "set posterior", "by_bic?": "set posterior", "voices": ["voice"],
                  "notices": [str]},
    "set settings": {"rules": "rules", "size_prior": LABEL, "exact?": bool, "runs": int,
                     "sweeps?": int},
    "set posterior": {"sets": ARRAY, "probabilities": ARRAY, "classes": ARRAY, "roles": ARRAY,
                      "predictors": ARRAY, "class_counts": ARRAY, "converged": bool, "mixed": bool,
                      "unseen": float},
    "voice": {"variables": [int], "mode": "mode", "share": float},
}
# fmt: on

SCHEMA = version_2.extended(version_2.SCHEMA, _ADDED)
