"""Version 4 of ``result.json``: version 3, with these keys added.

Beside ``result``, the document also has ``notice_codes``: the code of each notice, by its text.
A key that ends in ``*`` may be absent.
"""

from typing import Any

from bayeslca._store import version_2, version_3
from bayeslca._store.version_1 import ARRAY, LABEL

# fmt: off
_ADDED: dict[str, dict[str, Any]] = {
    "selection": {"cautious_fit?": "fit", "last_short_form*": "shortform",
                  "searched_classes*": int},
    "inclusion": {"cautious_fit?": "fit"},
    "fit": {"names": {int: [str]}, "at": {str: [LABEL]}, "criterion*": str,
            "untried*": {int: float}, "last_short_form*": "shortform"},
    "fit settings": {"phi*": float},
    "evidence": {"count_prior*": {int: float}},
    "estimate": {"anatomy*": "anatomy"},
    "anatomy": {"laplace": float, "log_labellings": float, "occupancies": ["occupancy"]},
    "occupancy": {"probabilities": [float], "errors": [float], "resolution": float},
    "weighing": {"sbic*": "rivals", "gaps*": ["gap"]},
    "gap": {"value": float, "error": float, "parts": {str: float}, "errors": {str: float},
            "bounded": bool},
    "samplesize": {"table": "table", "settings": "fit settings",
                   "evidence_settings": "evidence settings", "design": "sample design",
                   "samples": ["sample"], "notices": [str]},
    "sample design": {"rows": [int], "replicates": int, "evidence": bool, "power": float,
                      "independence": bool, "proposed?": int, "compared": [int],
                      "true_classes?": int, "true_set": [int], "rules?": "rules"},
    "sample": {"rows": int, "replicate": int, "scores": {str: [float]}, "errors": [float],
               "reliable": bool, "occupied?": int, "selected?": [int]},
    "shortform": {"table": "table", "mode": "mode", "request": "short form request",
                  "order": [str], "variables": [str], "n_defining": int,
                  "validation": "validation", "notices": [str], "wording": {str: str}},
    "short form request": {"agreement?": float, "size?": int, "costs": {str: float}, "ask": [str],
                           "never_ask": [str], "folds": int, "repeats": int, "seed": int,
                           "prior": "prior"},
    "validation": {"by_size": ARRAY, "optimism": float, "sensitivity": ARRAY,
                   "predictive_value": ARRAY, "frequencies": {str: float}, "with_truth?": ARRAY},
    "audit": {"occupied*": "occupancy"},
    "search": {"table": "table", "effort": "effort", "rules": "rules", "outcome": "outcome",
               "score": "score", "rivals": {int: "rivals"}, "notices": [str]},
    "effort": {"classes": [int], "starts": int, "draws": int, "seed": int},
    "posterior": {"accuracy_of?": "accuracy question"},
    "accuracy question": {"condition": int, "positive": [int], "level": float},
    "prediction": {"ruled_out?": ARRAY},
    "table": {"recodings": {str: "recoding"}, "group_model": str, "columns_read": [str],
              "variable_labels*": {str: str}},
    "recoding": {"rules": ["rule"], "fill?": LABEL, "numeric": bool},
    "rule": {"answer?": LABEL, "low": float, "high": float, "label?": LABEL},
    "structure": {"asked": [[int]], "only_in": [[int]]},
    "covariates": {"declared": bool},
    "rules": {"cautious": bool},
    "prior": {"class_names": [str], "entries": ["prior entry"]},
    "prior entry": {"class_index": int, "variable?": str, "category?": LABEL,
                    "concentration": float},
    "outcome": {"screening?": "outcome"},
    "trial": {"tests?": "removal tests", "refused": bool},
    "removal tests": {"classes": int, "irrelevance": float, "same_classes": float,
                      "direct_effect": float, "partner?": int},
}
# fmt: on

SCHEMA = version_2.extended(version_3.SCHEMA, _ADDED)
