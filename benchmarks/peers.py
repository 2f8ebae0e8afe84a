"""OpenTURNS and Pystra on our cases, with their defaults except where stated. Each solver returns pf."""

import numpy as np
import openturns as ot

import rsm

ot.Log.Show(ot.Log.NONE)
MOST_SAMPLES = 100_000


def openturns_event(function, variables):
    def marginal(x):
        match x:
            case rsm.Normal():
                return ot.Normal(x.mean, x.std)
            case rsm.Lognormal():
                return ot.LogNormalMuSigma(x.mean, x.std).getDistribution()
            case rsm.Gamma():
                return ot.GammaMuSigma(x.mean, x.std).getDistribution()
            case rsm.Exponential():
                return ot.Exponential(1 / x.mean)
            case rsm.Uniform():
                return ot.Uniform(x.lower, x.upper)
        raise ValueError(f"No OpenTURNS form of {x}")

    joint = ot.JointDistribution([marginal(x) for x in variables.random.values()])
    return ot.ThresholdEvent(
        ot.CompositeRandomVector(function, ot.RandomVector(joint)), ot.LessOrEqual(), 0.0
    )


def openturns_function(g, variables):
    def sample(points):
        return g(**dict(zip(variables.names, np.array(points).T, strict=True)))[:, None]

    return ot.PythonFunction(len(variables.names), 1, func_sample=sample)


def openturns_run(algorithm, seed, *, target_cov, block, samples):
    ot.RandomGenerator.SetSeed(seed)
    algorithm.setMaximumCoefficientOfVariation(target_cov)
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(samples // block)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def openturns_form_sampling(event, seed, *, target_cov=0.05, block=100, samples=MOST_SAMPLES):
    """FORM by Abdo-Rackwitz from the mean, then importance sampling."""
    search = ot.AbdoRackwitz()
    search.setStartingPoint(event.getAntecedent().getDistribution().getMean())
    form = ot.FORM(search, event)
    form.run()
    sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
    return openturns_run(sampling, seed, target_cov=target_cov, block=block, samples=samples)


def openturns_subset(event, seed):
    """10,000 samples a level."""
    return openturns_run(ot.SubsetSampling(event), seed, target_cov=0.0, block=1000, samples=10_000)


def pystra_model(variables):
    import pystra

    families = {
        "normal": pystra.Normal,
        "lognormal": pystra.Lognormal,
        "gamma": pystra.Gamma,
        "gumbel": pystra.Gumbel,
        "uniform": pystra.Uniform,
        "exponential": pystra.ShiftedExponential,
    }
    model = pystra.StochasticModel()
    for name, x in variables.random.items():
        model.add_variable(families[x.family](name, x.mean, x.std))
    return model


def pystra_form_sampling(g, variables, seed):
    import pystra

    options = pystra.SimulationOptions(n_samples=MOST_SAMPLES, block_size=100, target_cov=0.05)
    analysis = pystra.ImportanceSampling(
        pystra_model(variables), pystra.LimitState(g), options=options, rng=seed
    )
    return analysis.run().failure_probability
