"""Tables in which a row is one event."""

import pytest

from seqbh_cli.core.errors import SeqbhError
from seqbh_cli.core.rows import CONTROL, TREATMENT

LISTING = "term,date,arm\nrash,2025-01-01,Low\nrash,2025-01-02,Placebo\nitch,2025-01-03,High\n"
SIZES = ("placebo=50", "Low=100", "High=25")
EVENTS = {"events": True, "stream_cols": ("term",)}


def test_a_listing(read):
    result = read(LISTING, **EVENTS, arm_sizes=SIZES, each_treatment=True)
    assert [(row[0], *row[2:]) for row in result.rows] == [
        *(("rash/Low", 1, TREATMENT), ("rash/Low", 1, CONTROL), ("rash/High", 1, CONTROL)),
        ("itch/High", 1, TREATMENT),
    ]
    assert result.dataset.described() == {"exposure_ratio": [2, 0.5, 2, 0.5]}
    one = read(LISTING, **EVENTS, arm_sizes=SIZES[::2], treatments=("High",))
    assert one.dataset.described() == {"exposure_ratio": [0.5, 0.5]}


def test_an_arm_of_a_listing_may_have_no_event_yet(read):
    result = read(LISTING.replace("Placebo", "Low"), **EVENTS, arm_sizes=SIZES, treatments=("Low",))
    assert result.warned("control arm ('placebo') has no rows yet")


def test_a_listing_with_no_time_is_examined_at_once(read):
    result = read(
        "term,arm,cases\na,x,3\na,x,1\na,placebo,1\n", **EVENTS, arm_sizes=("x=1", SIZES[0])
    )
    assert (result.times, result.values, result.dataset.timed) == ([1, 1, 1], [1, 1, 1], True)
    assert result.warned("at once") and result.warned("'cases' is not used")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (LISTING, {"arm_sizes": SIZES[:2]}, "row 4, column 'arm': the arm 'High' has no size"),
        (LISTING, {"arm_sizes": SIZES[:2], "treatments": ("High",)}, "'High' has no size"),
        (LISTING, {"arm_sizes": SIZES[:2], "treatments": ("Low",), "follow": True}, "has no size"),
        (LISTING, {"arm_sizes": SIZES}, "`each_treatment`"),
        (LISTING, {"arm_sizes": SIZES[1:]}, "Say which is the control"),
        (LISTING, {"arm_sizes": (*SIZES, "low=3")}, "two sizes"),
        (LISTING, {"arm_sizes": ("placebo=0", "Low=1")}, "a positive number"),
        (LISTING, {"arm_sizes": ("placebo=1,000", "Low=1")}, "a positive number"),
        (LISTING + ",2025-01-04,Low\n", {"arm_sizes": SIZES, "each_treatment": True}, "`where`"),
    ],
)
def test_faults_of_a_listing(read, text, options, words):
    with pytest.raises(SeqbhError, match=words):
        read(text, **EVENTS, **options)
