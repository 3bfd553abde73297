"""The kinds of data, each as a change to a clean study."""

from dataclasses import dataclass

END = 20  # every study runs from time 0 to this
QUARTERS = (5, 10, 15, 20)


@dataclass(frozen=True)
class Kind:
    name: str
    shape: str = "fitting"  # or sparse, overdispersed or skewed; each model says what they mean
    periods: int = 20
    subjects: int = 5  # of a period, for each arm that the test has
    treated: float = 0.5  # the share, if there are two arms
    noisy_treatment: bool = False  # thrice the control's sd, where a test does not know the sd
    pattern: tuple = (1,)  # the periods' relative sizes, repeated
    shares_control: bool = False
    onset: float = 0  # the time after which the effect holds
    strength: float = 1  # the effect, in multiples of `alt`'s distance from `null`

    @property
    def uneven(self):
        return len(self.pattern) > 1


CLEAN = Kind("clean")
SPARSE = Kind("sparse", "sparse")
LATE = Kind("late effect", onset=15, strength=6)
KINDS = (
    CLEAN,
    SPARSE,
    Kind("overdispersed", "overdispersed"),
    Kind("skewed", "skewed", treated=0.2),  # equal arms would cancel the skew
    Kind("unequal arms", treated=0.1, noisy_treatment=True),
    Kind("unequal rows", pattern=(0.4, 0.6, 3, 0.4, 0.6)),
    Kind("shared control", shares_control=True),
    Kind("few periods", periods=4, subjects=25),
    LATE,
    Kind("enormous effect", strength=10),
)
SMALL = Kind("small", periods=8, subjects=2, treated=0.25)
SMALL_NOISY_ARM = Kind("small, noisy arm", periods=8, treated=0.1, noisy_treatment=True)
