"""Every option is checked at the call, and either acts or says that it does not."""

import pytest

import tailbook as tb
from tailbook.exceptions import TailbookWarning

MODEL = tb.Logistic(2)
DATA = MODEL.sample(800, [0.5], rng=0)
NULL = {"theta": 0.5}


def study(model=MODEL, **options):
    return tb.run_study(
        model, [0.5], **{"n": 800, "k": 40, "replications": 2, "n_jobs": 1} | options
    )


CALLS = {
    "empirical_stdf": lambda **o: tb.empirical_stdf(DATA, [0, 0.1], 25, **o),
    "corrected_stdf": lambda **o: tb.corrected_stdf(DATA, [1, 0.1], 125, **o),
    "fit": lambda k=25, **o: tb.fit(DATA, MODEL, k, **o),
    "goodness": lambda **o: tb.fit(DATA, MODEL, 40).goodness_of_fit(**o),
    "test": lambda **o: tb.boundary_test(DATA, MODEL, NULL, 40, n_resamples=9, **o),
    "study": study,
    "replicate": lambda **o: tb.replicate(lambda rng: {}, 2, **o),
}


@pytest.mark.parametrize(
    ("calls", "option", "value"),
    [
        ("empirical_stdf corrected_stdf fit test study", "strict", "no"),
        ("goodness study", "n_resamples", -5),
        ("goodness", "cutoff", 0),
        ("goodness test study replicate", "rng", "seed"),
        ("test study", "statistic", "zzz"),
        ("goodness test study", "calibration", "zzz"),
        ("fit test study", "clustering", "yes"),
        ("fit test study", "nan_policy", "drop"),
        ("test study replicate", "n_jobs", 0),
        ("test study replicate", "n_jobs", "2"),
        ("test study replicate", "progress", "no"),
        ("study", "sampler", DATA),
        ("study", "stop_at", 5),
        ("fit study", "k", "many"),
        ("fit study", "k", float("nan")),
        pytest.param("study", "replications", 10**400, id="past the largest float"),
    ],
)
def test_nonsense_is_refused_by_name(calls, option, value):
    for name in calls.split():
        with pytest.raises((ValueError, TypeError), match=option):
            CALLS[name](**{option: value})


def test_a_flag_may_still_be_a_number():
    found = [CALLS["empirical_stdf"](strict=flag) for flag in (True, 1, False, 0, None)]
    assert found[0] == found[1] < found[2] == found[3] == found[4]


@pytest.mark.parametrize(
    ("call", "others", "idle"),
    [
        ("fit", {"estimator": "beta"}, {"strict": True}),
        ("fit", {"estimator": "madogram", "k": "auto"}, {"clustering": 5}),
        ("goodness", {}, {"n_resamples": 19}),
        ("goodness", {"calibration": "bootstrap", "n_resamples": 9, "rng": 0}, {"cutoff": 0.1}),
        ("study", {"rng": 0}, {"statistic": "wald"}),
        ("study", {"rng": 0, "null": NULL}, {"n_resamples": 19}),
        ("study", {"rng": 0, "estimator": "beta"}, {"strict": True}),
    ],
)
def test_an_idle_option_says_so_and_changes_nothing(call, others, idle):
    with pytest.warns(TailbookWarning, match=f"{next(iter(idle))} can have no effect"):
        found = repr(CALLS[call](**others, **idle))
    assert found == repr(CALLS[call](**others))


@pytest.mark.parametrize(
    ("name", "options"), [("window", {"clustering": 4}), ("steady", {"k": "auto"})]
)
def test_a_parameter_never_shares_a_column_of_a_study(name, options):
    model = type("Renamed", (tb.Logistic,), {"names": (name,)})(2)
    model.search_bounds = {name: (0.001, 1)}
    assert study(model, rng=0)[name].tolist() == study(rng=0)["theta"].tolist()
    with pytest.raises(ValueError, match=f"needs the column '{name}'"):
        study(model, **options)
