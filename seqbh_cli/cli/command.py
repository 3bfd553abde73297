"""What is added to click: options in named groups, two lengths of help, and some types."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import click

Function = TypeVar("Function", bound=Callable[..., Any])
FLAGS: set[str] = set()  # of every command
FILE = click.Path(allow_dash=True, readable=False)  # an unreadable file is no usage error


class Option(click.Option):
    def __init__(self, *names: Any, group: str, **details: Any) -> None:
        super().__init__(*names, **details)
        self.group = group


class Group:
    """Options that --help lists together. As a decorator it adds them to a command."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.names: list[str] = []
        self._decorators: list[Callable[[Any], Any]] = []

    def add(self, *flags: str, name: str = "", **details: Any) -> "Group":
        name = name or flags[0].removeprefix("--").replace("-", "_")
        self.names.append(name)
        self._decorators.append(click.option(*flags, name, cls=Option, group=self.title, **details))
        FLAGS.update(flags)
        return self

    def __call__(self, function: Function) -> Function:
        for decorate in reversed(self._decorators):
            function = decorate(function)
        return function

    def given(self, options: dict[str, Any]) -> dict[str, Any]:
        """Those of this group that the user gave."""
        return {name: options[name] for name in self.names if options[name] is not None}


class Command(click.Command):
    """Its -h is one screen, and its --help has everything, with examples and `common` first."""

    def __init__(self, *names: Any, common: dict[str, str], **details: Any) -> None:
        super().__init__(*names, **details)
        self.common, self.context_settings = common, {"help_option_names": ["--help"]}
        self.params.append(
            click.Option(
                ["-h"],
                is_flag=True,
                is_eager=True,
                expose_value=False,
                callback=self._show_brief_help,
                help="Show only the common options, and exit.",
            )
        )

    def _show_brief_help(self, ctx: click.Context, option: click.Parameter, is_given: bool) -> None:
        if not is_given or ctx.resilient_parsing:
            return
        formatter, by_name = ctx.make_formatter(), {each.name: each for each in self.params}
        self.format_usage(ctx, formatter)
        formatter.write_text(self.short_help or "")
        _write_examples(formatter, "Example", (self.epilog or "").strip().split("\n\n")[0])
        with formatter.section("Common options (--help shows all)"):
            terms = ((by_name[name].get_help_record(ctx) or ("",))[0] for name in self.common)
            formatter.write_dl(list(zip(terms, self.common.values(), strict=True)))
        click.echo(formatter.getvalue(), nl=False)
        ctx.exit()

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for part in (
            self.format_usage,
            self.format_help_text,
            self.format_epilog,
            self.format_options,
        ):
            part(ctx, formatter)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed, ctx.meta["typed"] = list(args), tuple(args)
        rest = super().parse_args(ctx, args)
        if not ctx.resilient_parsing:
            for flag, values in self._given_twice(typed):
                click.echo(
                    f"Warning: {flag} is given as {values[0]!r:.80} and as {values[-1]!r:.80}. "
                    "Only the last counts.",
                    err=True,
                )
        return rest

    def _given_twice(self, typed: list[str]) -> Iterator[tuple[str, list[str]]]:
        """Options that take one value and got several, found by parsing them as repeatable."""
        options = [each for each in self.params if isinstance(each, click.Option)]
        twins: list[click.Parameter] = [
            click.Option([*each.opts, each.name or ""], is_flag=True)
            if each.is_flag
            else click.Option([*each.opts, each.name or ""], multiple=True, type=each.type)
            for each in options
        ]
        lenient = click.Command(self.name, params=twins)
        given = lenient.make_context(self.name, typed, resilient_parsing=True).params
        for option in options:
            values: Any = None if option.is_flag or option.multiple else given[option.name or ""]
            if others := [value for value in values or () if value != values[-1]]:
                yield option.opts[0], [others[0], values[-1]]

    def grouped_help(self, ctx: click.Context) -> Iterator[tuple[str, list[tuple[str, str]]]]:
        groups: dict[str, list[tuple[str, str]]] = {}
        ranks = {name: rank for rank, name in enumerate(getattr(self, "common", ()))}
        for parameter in sorted(self.get_params(ctx), key=lambda p: ranks.get(p.name, len(ranks))):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                title = getattr(parameter, "group", "Output")
                groups.setdefault(
                    "Common options" if parameter.name in ranks else title, []
                ).append(record)
        yield from groups.items()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, records in self.grouped_help(ctx):
            with formatter.section(title):
                formatter.write_dl(records, col_max=22)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        _write_examples(formatter, "Examples", self.epilog or "")


def _write_examples(formatter: click.HelpFormatter, title: str, examples: str) -> None:
    with formatter.section(title):
        for line in examples.strip("\n").split("\n"):
            formatter.write(f"  {line}".rstrip() + "\n")


class NumberList(click.ParamType):  # type: ignore[type-arg]
    """Numbers with commas between."""

    name = "numbers"

    def __init__(self, kind: type = float, *, one_is_scalar: bool = False) -> None:
        self._kind, self._one_is_scalar = kind, one_is_scalar

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            numbers = tuple(self._kind(part) for part in str(value).split(","))
        except ValueError:
            what = "a whole number" if self._kind is int else "a number"
            self.fail(f"{value!r:.80} is not {what}, or several with commas between.", param, ctx)
        return numbers[0] if self._one_is_scalar and len(numbers) == 1 else numbers


def choice(choices: tuple[str, ...]) -> "click.Choice[str]":
    return click.Choice(choices, case_sensitive=False)


def number_or(choices: tuple[str, ...]) -> Callable[[Any], float | str]:
    def number(value: Any) -> float | str:
        try:
            return str(value).lower() if str(value).lower() in choices else float(value)
        except ValueError:
            raise ValueError(
                f"{value!r:.80} is not a number, nor {' or '.join(choices)}."
            ) from None

    return number
