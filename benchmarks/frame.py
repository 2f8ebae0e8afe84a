"""The frame paper's probabilities, to a precision at which surface and model can be told apart."""

import rsm
from benchmarks.tables import print_table
from rsm._files.access import data_folder

MOMENTS = {"fc_core": (37.92, 5.69), "fc_cover": (27.0, 4.05), "E": (206.84, 10.342)}
TABLE = data_folder() / "frame_27_runs.csv"


def frame_variables(family):
    return rsm.Variables({name: family(mean=mean, std=std) for name, (mean, std) in MOMENTS.items()})


def row(family):
    x = frame_variables(family)
    surface = rsm.LimitState("24 - roof", rsm.fit(rsm.read_table(TABLE), response="roof"))
    model = rsm.LimitState(
        "24 - roof", rsm.Model(rsm.cases.frame.roof_displacement, response="roof", workers=2)
    )
    coupled = rsm.form(model, x)
    fitted, true = (rsm.line_sampling(g, x, target_cov=0.002, budget=10**5, rng=0) for g in (surface, model))
    return (
        family.family,
        f"{rsm.form(surface, x).beta:.4f}",
        f"{fitted.pf:.5f}",
        f"{coupled.beta:.4f} ({coupled.calls})",
        f"{true.pf:.5f}",
        f"{fitted.pf / true.pf - 1:+.1%}",
    )


def main():
    header = (
        "Inputs",
        "Surface: FORM beta",
        "Surface: pf",
        "Coupled: FORM beta (runs)",
        "Coupled: pf",
        "Surface's error",
    )
    print_table(
        "The frame, by line sampling to 0.2%", header, map(row, (rsm.Normal, rsm.Lognormal, rsm.Gamma))
    )


if __name__ == "__main__":
    main()
