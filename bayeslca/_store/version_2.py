"""Version 2 of ``result.json``: version 1, with these keys added."""

from typing import Any

from bayeslca._store import version_1
from bayeslca._store.version_1 import ARRAY, LABEL

_ADDED: dict[str, dict[str, Any]] = {
    "fit": {"last_goodness_of_fit?": "goodness of fit", "after_selection": bool},
    "table": {"na_in": {str: [LABEL]}, "lists": {str: str}, "value_labels": {str: [str]}},
    "posterior": {"after_selection": bool},
    "evidence settings": {"particles": int},
    "mode": {"searches": int, "searches_at_best": int},
    "draws": {"modes": [[float]]},
    "goodness of fit": {"names": [str], "values": ARRAY, "p_values": ARRAY, "replicates": int},
}


def extended(schema: dict[str, dict[str, Any]], added: dict[str, dict[str, Any]]) -> dict[str, Any]:
    return {name: schema.get(name, {}) | added.get(name, {}) for name in schema | added}


SCHEMA = extended(version_1.SCHEMA, _ADDED)
