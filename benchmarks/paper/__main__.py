"""Print our figures beside the paper's, and draw the study's pictures in ``build/paper``.

Name one part, ``patients`` or ``simulations``, to run only that. The study resumes if it is
cut short; delete the folder to start afresh.
"""

import sys
import warnings
from pathlib import Path

import bayeslca as bl
from benchmarks.paper import patients, simulations

if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.Notice)
    parts = sys.argv[1:] or ["patients", "simulations"]
    if "patients" in parts:
        patients.run()
    if "simulations" in parts:
        simulations.run(Path("build/paper"))
