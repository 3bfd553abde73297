"""A reader's layout, from keywords such as `size_col` and `value_cols`."""

from seqbh_cli.files.columns.layout import Layout


def layout(**options):
    named = {}
    for option in [name for name in options if name.endswith(("_col", "_cols"))]:
        if names := options.pop(option):
            named[option.rpartition("_")[0]] = (names,) if isinstance(names, str) else names
    return Layout(named, **options)
