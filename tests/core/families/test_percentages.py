"""`null` defaults to no effect in two arms, and a percentage is a ratio."""

import pytest

import seqbh_cli
from seqbh_cli.core.errors import SettingError

pytestmark = pytest.mark.filterwarnings("ignore:The horizon")


def designed(**options):
    return seqbh_cli.design(K=1, max_n=100, boundary="anytime", **options).hypotheses[0]


@pytest.mark.parametrize(
    ("family", "effect", "null"),
    [
        ("bernoulli", None, 1),
        ("bernoulli", "ratio", 1),
        ("bernoulli", "difference", 0),
        ("poisson", "ratio", 1),
        ("logrank", None, 1),
        ("normal", None, 0),
        ("t", None, 0),
    ],
)
def test_two_arms_default_to_no_effect(family, effect, null):
    assert designed(family=family, effect=effect, arms=2, alt=0.5).null == null


def test_one_arm_has_no_default():
    with pytest.raises(SettingError, match="needs `null`"):
        designed(family="poisson", alt=2)


@pytest.mark.parametrize(
    "options",
    [
        {"family": "poisson"},
        {"family": "logrank", "effect": "ratio"},
        {"family": "bernoulli", "effect": "ratio"},
        {"family": "bernoulli", "effect": "odds-ratio"},
    ],
)
def test_a_percentage_is_kept_as_a_plain_ratio(options):
    stated = {"arms": 2, "null": "-10%", "alt": "+10.1%", **options}
    for hypothesis in designed(**stated), designed(hypotheses={"a": stated}):
        assert (hypothesis.null, hypothesis.alt) == (0.9, 1.101)
        assert type(hypothesis.alt) is float


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "bernoulli"}, "is of the odds ratio"),
        ({"family": "bernoulli", "effect": "difference"}, "is of the risk difference"),
        ({"family": "t"}, 'Give `effect="ratio"`'),
        ({"family": "poisson", "arms": 1, "null": 1}, "Give a plain number"),
        ({"family": "poisson", "alt": "5%"}, "needs a sign"),
        ({"family": "poisson", "alt": "+five%"}, "not a percentage"),
        ({"family": "poisson", "alt": "-100%"}, "above 0"),
        ({"family": "poisson", "effect": "difference"}, "compares two arms by ratio"),
        (
            {"family": "bernoulli", "arms": 1, "null": 0.1, "alt": 0.2, "effect": "ratio"},
            "two arms",
        ),
    ],
)
def test_a_doubtful_percentage_or_scale_is_refused(options, message):
    with pytest.raises(SettingError, match=message):
        designed(**{"arms": 2, "alt": "+5%", **options})
