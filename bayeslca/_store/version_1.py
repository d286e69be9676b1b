"""Version 1 of ``result.json``. This file never changes.

Each record lists its keys with their types. ``[T]`` is a list, ``{K: T}`` a mapping, and text
the name of another record. A key that ends in ``?`` may be null.
"""

from typing import Any

import numpy as np

ARRAY, LABEL = np.ndarray, object  # a label is text, a number or a truth value

# fmt: off
SCHEMA: dict[str, dict[str, Any]] = {
    # The kinds of result
    "fit": {"table": "table", "settings": "fit settings", "modes": ["mode"], "classes": int,
            "notices": [str], "posterior?": "posterior", "ratio_test?": "ratio test",
            "checked": bool},
    "selection": {"table": "table", "settings": "fit settings", "rules": "rules",
                  "outcome": "outcome", "weighings": ["weighing"], "fit": "fit", "notices": [str],
                  "last_audit?": "audit", "last_stability?": "stability"},
    "comparison": {"table": "table", "settings": "fit settings", "how": "evidence settings",
                   "independence": bool, "weighing": "weighing", "notices": [str],
                   "sensitivity": [{str: LABEL}]},
    "evidence": {"table": "table", "settings": "evidence settings", "estimates": {int: "estimate"},
                 "fit": "fit", "notices": [str], "sensitivity": [{str: LABEL}]},
    "posterior": {"table": "table", "prior": "prior", "settings": "nuts settings", "draws": "draws",
                  "notices": [str], "explained?": "explained", "replicated?": ARRAY,
                  "loo?": [float]},
    "audit": {"table": "table", "settings": "evidence settings", "selected": [int],
              "weighings": ["weighing"], "by_classes": {int: [float]}, "notices": [str]},
    "stability": {"table": "table", "replicates": ["replicate"], "notices": [str],
                  "selected": [int], "resampling": str},
    "study": {"table": "table", "replicates": ["replicate"], "notices": [str], "scenario": str,
              "settings": "fit settings", "rules": "rules"},
    "prediction": {"table": "table", "memberships": ARRAY, "notices": [str]},
    # Data
    "table": {"names": [str], "categories": [[LABEL]], "codes": ARRAY, "counts": ARRAY,
              "used": ARRAY, "terms": ["term"], "design": ARRAY, "ids?": [LABEL], "id_name?": str,
              "truth?": "truth", "missing": str, "na": [LABEL], "source?": str, "notices": [str]},
    "term": {"covariate": str, "level?": LABEL, "centre": float, "scale": float,
             "reference?": LABEL},
    "truth": {"labels": [LABEL], "codes": ARRAY},
    # Settings
    "prior": {"class_concentration": float, "item_concentration": float, "effect_sd": float},
    "fit settings": {"classes": [int], "prior": "prior", "seed": int, "engine": str, "starts?": int,
                     "thorough": bool},
    "rules": {"search": str, "independence": bool, "criterion": str, "threshold": float,
              "start?": [int], "keep": [int], "width": int, "margin": float},
    "nuts settings": {"draws": int, "tune": int, "chains": int, "target_accept": float,
                      "sampler": str, "seed": int},
    "evidence settings": {"prior": "prior", "method": str, "precision": float, "engine": str,
                          "seed": int},
    # One model
    "mode": {"weights": ARRAY, "probabilities": ARRAY, "coefficients": ARRAY,
             "log_likelihood": float, "converged": bool, "starts": int, "starts_at_best": int},
    "ratio test": {"classes": int, "statistic": float, "p_value": float, "error": float,
                   "replicates": int},
    "draws": {"values": {str: ARRAY}, "logp": ARRAY, "energy": ARRAY, "diverging": ARRAY,
              "max_rhat": float, "min_ess": float, "notices": [str]},
    "explained": {"table": "table", "draws": "draws"},
    "estimate": {"log_evidence": float, "error": float, "method": str, "notices": [str]},
    # A search
    "outcome": {"start": [int], "steps": ["step"], "selected": [int], "cycled": bool,
                "finalists": ["finalist"]},
    "step": {"move": str, "partner?": int, "trials": ["trial"], "accepted": bool,
             "within_error": bool, "clustering": [int], "score": "score"},
    "trial": {"variable": int, "difference": float, "error": float, "firm": bool, "classes": int,
              "predictors": [int], "converged": bool},
    "finalist": {"clustering": [int], "joint": "score", "removed": [int]},
    "score": {"value": float, "error": float, "classes": int, "predictors": [int],
              "converged": bool},
    "weighing": {"variable": int, "bic": "rivals", "evidence?": "rivals", "averaged?": "rivals"},
    "rivals": {"m1": "score", "m2": "score"},
    "replicate": {"selected": [int], "classes": int, "ari?": float},
}
# fmt: on
