"""An example of hypothesis settings that would run on some values. It is never applied."""

import numpy as np

from seqbh_cli.core.rows import Rows
from seqbh_cli.core.settings import plain


def suggest(rows: Rows) -> dict[str, str]:
    values = rows.value.reshape(len(rows), -1)
    present = ~np.isnan(values).any(axis=1)
    value, dimension = values[present, 0], values.shape[1]
    size = 1.0 if rows.size is None else np.nan_to_num(rows.size[present], nan=1.0)
    counts = dimension == 1 and ((value >= 0) & (value == np.rint(value))).all()
    if counts:
        trials = (value <= size).all() and np.all(size == np.rint(size))
        null, alt = ("0.4", "0.6") if trials and rows.arm is None else ("1", "1.5")
        return {"family": "bernoulli" if trials else "poisson", "null": null, "alt": alt}
    sd = float(f"{np.std(value):.1g}") if len(value) else 1.0
    sd = sd if 0 < sd < np.inf else 1.0
    null, alt = (plain((each,) * dimension) for each in (0.0, sd / 2))
    return {"family": "normal", "null": null, "alt": alt, "sd": plain(sd)}
