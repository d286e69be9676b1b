"""The saved format, version by version. It imports no result, so no rename can change it."""
