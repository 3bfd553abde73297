"""What is added to click: the table's options in their groups, and two lengths of help."""

import shlex
from collections.abc import Callable, ItemsView
from typing import Any

import click

from seqbh_cli.cli.messages import Messages
from seqbh_cli.core.vocabulary import DEFAULT_ALPHA
from seqbh_cli.options import Given, options_of
from seqbh_cli.options.option import Option

FILE = click.Path(allow_dash=True, readable=False)  # an unreadable file is no usage error
# What -h shows of every command, each in a line.
_COMMON = {
    "study": "The whole plan, as seqbh init drafts it.",
    "family": "Such as bernoulli, poisson, t or logrank.",
    "null": "The value if there is no effect.",
    "alt": "The smallest effect that must not be missed.",
    "alpha": f"The share of rejections that may be wrong ({DEFAULT_ALPHA}).",
    "procedure": "rejective stops a stream only to reject it.",
    "looks": "The sizes at which a stream is examined.",
    "boundary": "Such as pocock, or anytime:N for no set end.",
}


def command(summary: str, examples: str, common: dict[str, str]) -> Callable[..., click.Command]:
    return click.command(cls=Command, short_help=summary, epilog=examples, common=common)


def as_typed(options: dict[str, Any], output: str = "-") -> tuple[Given, Messages]:
    """What the running command hands to its run. The results go to `output`, unless -o is given."""
    context = click.get_current_context()
    name = context.command.name or ""
    given = Given(name, options, output=output)
    line = shlex.join(["seqbh", name, *context.meta["typed"]])
    return given, Messages(line, quiet=bool(given["quiet"]))


class _ClickOption(click.Option):
    """Every value is collected, so that one which overrules another can be warned of."""

    def __init__(self, option: Option) -> None:
        self.option, self.group, is_flag = option, option.group, option.kind == "flag"
        parsed: Any = option.parse if option.parse in (int, float) else str
        if option.choices:
            parsed = click.Choice(option.choices, case_sensitive=False)
        elif option.kind in ("path", "table"):
            parsed = FILE
        flags = ["--" + option.name.replace("_", "-"), *[f"-{option.letter}"] * bool(option.letter)]
        default = "" if option.default is None else f" [default: {option.default}]"
        super().__init__(
            [*flags, option.name],
            **({"is_flag": True, "default": None} if is_flag else {"type": parsed}),
            multiple=not is_flag,
            callback=None if is_flag or option.repeatable else self._last,
            metavar=option.metavar,
            shell_complete=self._completions if option.completions else None,
            help=(option.help + default).strip(),
        )

    def _completions(self, ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
        return [word for word in self.option.completions if word.startswith(typed)]

    def _last(self, ctx: click.Context, param: click.Parameter, typed: tuple[Any, ...]) -> Any:
        try:
            values = [self.option.parse(each) for each in typed]
        except ValueError as error:
            raise click.BadParameter(str(error)) from None
        others = [each for each in values if each != values[-1]]
        if others and not ctx.resilient_parsing:
            Messages().warn(
                f"{self.opts[0]} is given as {others[0]!r:.80} and as {values[-1]!r:.80}. "
                "Only the last counts."
            )
        return values[-1] if values else None


class Command(click.Command):
    """Its -h is one screen, and its --help has everything, with examples and `common` first."""

    def __init__(self, *names: Any, common: dict[str, str], **details: Any) -> None:
        super().__init__(*names, **details)
        options = options_of(self.name or "")
        self.common = {name: line for name, line in (_COMMON | common).items() if name in options}
        self.context_settings = {"help_option_names": ["--help"]}
        self.params += map(_ClickOption, options.values())
        brief = "Show only the common options, and exit."
        click.help_option("-h", help=brief, callback=self._show_brief_help)(self)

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
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        self.format_epilog(ctx, formatter)
        self.format_options(ctx, formatter)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["typed"] = tuple(args)
        return super().parse_args(ctx, args)

    def grouped_help(self, ctx: click.Context) -> ItemsView[str, list[tuple[str, str]]]:
        groups: dict[str, list[tuple[str, str]]] = {}
        ranks = {name: rank for rank, name in enumerate(getattr(self, "common", ()))}
        for parameter in sorted(self.get_params(ctx), key=lambda p: ranks.get(p.name, len(ranks))):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                title = getattr(parameter, "group", "Output")
                title = "Common options" if parameter.name in ranks else title
                groups.setdefault(title, []).append(record)
        return groups.items()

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
