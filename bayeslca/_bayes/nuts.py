"""Draw from a problem's posterior by NUTS, from good starting points."""

import ctypes
import importlib
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayeslca._base.arrays import Bools, Floats
from bayeslca._base.seeds import derive_seed
from bayeslca._base.threads import stop_flag
from bayeslca._bayes.density import density_of
from bayeslca._bayes.settings import NutsSettings
from bayeslca._models.compat import quiet_pytensor
from bayeslca._models.problems import Problem


@dataclass(frozen=True, eq=False)
class Chains:
    """Draws on the unconstrained scale, and what the sampler says of each."""

    points: Floats  # (chains, draws, parameters)
    logp: Floats  # (chains, draws)
    energy: Floats
    diverging: Bools

    def __or__(self, more: Self) -> "Chains":
        return Chains(*(np.concatenate([a, vars(more)[name]]) for name, a in vars(self).items()))


def run_nuts(problem: Problem, starts: Floats, settings: NutsSettings) -> Chains:
    """Chains take the starting points in turn."""
    rng = np.random.default_rng(derive_seed(settings.seed, "starts"))
    points = starts[np.arange(settings.chains) % len(starts)]
    points = points + rng.normal(scale=0.05, size=points.shape)
    if settings.sampler == "pymc":
        return _run_pymc(problem, points, settings)
    density = density_of(problem, "compiled" if settings.sampler == "compiled" else "pymc")
    density(points[0])  # compile here, not on a thread of the sampler
    chains = _run_nutpie(density, points[0], settings, 0)
    for chain in range(1, settings.chains):
        chains |= _run_nutpie(density, points[chain], settings, chain)
    return chains


def _run_nutpie(density: Any, start: Floats, settings: NutsSettings, chain: int) -> Chains:
    """One chain. The density holds the GIL, so chains gain nothing from running together."""
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    model = from_pyfunc(
        len(start),
        make_logp_fn=lambda: _on_this_thread(density),
        make_expand_fn=lambda *seeds: lambda point: {"point": point},
        expanded_dtypes=[np.dtype("float64")],
        expanded_shapes=[start.shape],
        expanded_names=["point"],
        make_initial_point_fn=lambda seed: start,
    )
    sampler = nutpie.sample(
        model,
        draws=settings.draws,
        tune=settings.tune,
        chains=1,
        cores=1,
        seed=derive_seed(settings.seed, "chain", chain),
        target_accept=settings.target_accept,
        save_warmup=False,
        progress_bar=False,
        blocking=False,
    )
    trace = _finish(sampler)
    stats = [trace["sample_stats"][name].values for name in ("logp", "energy", "diverging")]
    return Chains(trace["posterior"]["point"].values, *stats)


def _on_this_thread(density: Any) -> Any:
    """Keep the Python state of the sampler's thread alive between calls.

    Otherwise it is made and destroyed for every gradient, which costs more than the gradient.
    """
    ctypes.pythonapi.PyGILState_Ensure()
    return density


def _finish(sampler: Any) -> Any:
    try:
        while not stop_flag()[0]:
            try:
                return sampler.wait(timeout=0.2)
            except TimeoutError:
                continue
        raise KeyboardInterrupt
    except KeyboardInterrupt:
        sampler.cancel()
        raise


def _run_pymc(problem: Problem, starts: Floats, settings: NutsSettings) -> Chains:
    from bayeslca._models.in_pymc.reusable import build, free_shapes

    pm = importlib.import_module("pymc")  # after ours, which finds its caches a home
    model, shapes = build(problem), free_shapes(problem)
    names = [value.name for value in model.value_vars]
    ends = np.cumsum([math.prod(shape) for shape in shapes])[:-1]
    initvals = [
        {n: x.reshape(s) for n, x, s in zip(names, np.split(start, ends), shapes, strict=True)}
        for start in starts
    ]
    with model, quiet_pytensor():
        trace = pm.sample(
            settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            cores=1,
            step=pm.NUTS(target_accept=settings.target_accept),
            initvals=initvals,
            random_seed=derive_seed(settings.seed, "pymc"),
            progressbar=False,
            compute_convergence_checks=False,
            idata_kwargs={"include_transformed": True},
        )
    lead = (settings.chains, settings.draws)
    if trace["sample_stats"]["lp"].shape != lead:  # PyMC answers Ctrl-C with a short trace
        raise KeyboardInterrupt
    parts = [trace["posterior"][name].values.reshape(*lead, -1) for name in names]
    stats = [trace["sample_stats"][name].values for name in ("lp", "energy", "diverging")]
    return Chains(np.concatenate(parts, axis=-1), *stats)
