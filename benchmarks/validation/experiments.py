"""The paper's two experiments on samplers (sections 3.5 and 3.7)."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from benchmarks.documents import DOCS, markdown_table
from benchmarks.speed.efficiency import QUANTITIES, ours
from dpem_core._arrays import Floats
from dpem_core._progress import Progress
from dpem_core.data._survival import SurvivalData
from dpem_core.model._dpem import Dpem
from dpem_core.model._steps import StepDraws, baseline_knots
from dpem_core.sampler._chains import Sampler, make_target
from dpem_core.sampler._risk_sets import risk_sets

_SCHEMES = {"skew_symmetric": "Skew-symmetric", "euler_maruyama": "Euler-Maruyama"}
_SPREADS = (2.0, 0.2)
_SIGMAS = (0.1, 0.25, 0.5, 1.0, 2.0)
_CANDIDATES = 20
_CHAINS = 20


def sample_without_data(
    model: Dpem, follow_up: float, chains: int, draws: int, sweeps: int, method: str = "splitting"
) -> StepDraws:
    """The sampler run on no patients, so that its target is the prior."""
    drifts = [model.drift, *([model.effect_drift] if model.effect_drift else [])]
    nobody, deaths = risk_sets(
        SurvivalData(np.empty(0), np.empty(0, bool), np.empty(0, int)), np.empty((0, len(drifts)))
    )
    sampler = Sampler(
        model, make_target(model, drifts, nobody, follow_up), deaths, method, np.random.SeedSequence(1).spawn(chains)
    )
    sampler.warm_up(sweeps, Progress())
    return sampler.advance(draws, sweeps, Progress()).draws


def active_shares(scheme: str, spread: float, sigma: float, chains: int = _CHAINS) -> Floats:
    """Each chain's estimate of the share of candidate knots that are active, whose true value is one half."""
    settings = {"drift": {"kind": "lognormal", "median": 1, "sd": spread}, "sigma": sigma, "discretisation": scheme}
    model = Dpem.model_validate({**settings, "candidate_knots": np.linspace(0, 1, _CANDIDATES + 2)[1:-1].tolist()})
    return (
        baseline_knots(sample_without_data(model, 1, chains, 1_000, 1)).reshape(chains, -1).mean(axis=1) / _CANDIDATES
    )


def mixing_experiment() -> str:
    shares = {key: active_shares(*key) for key in product(_SCHEMES, _SPREADS, _SIGMAS)}
    figure, rows = Figure((9, 3), layout="constrained"), []
    for axes, spread in zip(figure.subplots(1, 2, sharey=True), _SPREADS, strict=True):
        for side, (scheme, label) in enumerate(_SCHEMES.items()):
            found = np.array([shares[scheme, spread, sigma] for sigma in _SIGMAS])
            axes.plot(
                np.repeat(np.arange(len(_SIGMAS)) + 0.3 * side - 0.15, _CHAINS),
                found.ravel(),
                "ox"[side],
                alpha=0.5,
                ms=4,
                label=label,
            )
            rows.append(
                [f"{spread:g}", label, *(f"{error:.3f}" for error in np.sqrt(np.mean((found - 0.5) ** 2, axis=1)))]
            )
        axes.axhline(0.5, color="grey", linestyle=":")
        axes.set_xticks(range(len(_SIGMAS)), [f"{sigma:g}" for sigma in _SIGMAS])
        axes.set(title=f"Drift sd {spread:g}", xlabel="Step size σ")
    figure.axes[0].set_ylabel("Estimated share active")
    figure.axes[0].legend()
    figure.savefig(DOCS / "images" / "mixing.png", dpi=100)
    table = markdown_table(["Drift sd", "Steps", *(f"σ = {sigma:g}" for sigma in _SIGMAS)], rows)
    return f"{table}\n\n![Each chain's estimate of the share of active knots](images/mixing.png)"


def reversible_jump_comparison(colon: SurvivalData) -> str:
    """A pilot run of each sets the number of draws that takes the same CPU time."""
    methods = {"splitting": "PDMP", "reversible_jump": "Reversible jump"}
    costs = {method: ours(colon, 0, method=method, draws=3_000).cpu_seconds for method in methods}
    draws = {method: int(8_000 * min(costs.values()) / cost) for method, cost in costs.items()}
    figure, rows = Figure((9, 2.6), layout="constrained"), []
    for axes, (method, label) in zip(figure.subplots(1, 2, sharey=True), methods.items(), strict=True):
        run = ours(colon, 1, method=method, draws=draws[method])
        limits = "{:.3f} to {:.3f}".format(*np.exp(np.quantile(run.draws[2], [0.025, 0.975])))
        rows.append([label, f"{run.cpu_seconds:.1f}", *(f"{ess:,.0f}" for ess in run.ess), limits])
        axes.plot(run.draws[2, 0], linewidth=0.3)
        axes.set(title=label, xlabel="Draw of the first chain")
    figure.axes[0].set_ylabel("Log hazard, year 1.5")
    figure.savefig(DOCS / "images" / "reversible-jump.png", dpi=100)
    header = [
        "Sampler",
        "CPU seconds",
        *(f"ESS: {name}" for name in QUANTITIES),
        "95% interval of the hazard, year 1.5",
    ]
    return f"{markdown_table(header, rows)}\n\n![Traces of the log hazard](images/reversible-jump.png)"
