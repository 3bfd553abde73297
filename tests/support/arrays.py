"""The engine's own result for the arrays and keywords of `seqbh_cli.analyze`."""

from seqbh_cli.core.replaying.analysis import analyze
from seqbh_cli.files.columns.layout import Layout
from seqbh_cli.files.dataset import BATCH_ROWS, open_dataset
from seqbh_cli.files.sources.arrow_table import ArrowTable
from seqbh_cli.files.sources.spelling import Spelling
from seqbh_cli.options import Given
from seqbh_cli.runs.arrays import Arrays
from seqbh_cli.runs.caller import Caller
from seqbh_cli.runs.inputs import Inputs


def result_of(rows, taken, *, batch_rows=BATCH_ROWS, **options):
    """Subjects serve only the checks, unless the `DataOptions` in `taken` say more."""
    arrays = Arrays(**rows)
    given = Given("analyze", options | arrays.options)
    reading = (
        ArrowTable(arrays.table, ()),
        given.into(Layout, named=given.columns),
        Spelling(),
        Caller(),
    )
    with open_dataset(*reading, batch_rows=batch_rows) as dataset:
        dataset.numbered = arrays.names
        return arrays.in_own_times(analyze(dataset, Inputs(given, Caller()).request(), taken))
