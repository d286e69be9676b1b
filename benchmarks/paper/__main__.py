"""Rewrite the tables and pictures of docs/reproduction.md.

Name ``patients``, ``audit`` or ``simulations`` to run only that part.
"""

from benchmarks.paper.patients import audit, patients
from benchmarks.paper.simulations import simulations
from benchmarks.running import run

if __name__ == "__main__":
    run(patients, audit, simulations)
