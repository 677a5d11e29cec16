"""The options that are the same in every command that has them."""

import click


def _one_or_several(context: click.Context, option: click.Parameter, leads: tuple[str, ...]) -> object:
    return leads if len(leads) > 1 else next(iter(leads), None)


fs_option = click.option("--fs", type=float, metavar="HZ", help="The sampling rate, for a file that does not give it.")
lead_option = click.option(
    "--lead",
    multiple=True,
    callback=_one_or_several,
    metavar="NAME|INDEX|all",
    help="A channel, counted from 0. Repeat it, or write A,B, for several.",
)
start_option = click.option("--start", metavar="DATETIME", help='When the recording began, as "2024-03-09 22:15".')
rate_option = click.option(
    "--learning-rate", type=click.FloatRange(0, 1, min_open=True), metavar="RATE", help="Instead of the usual one."
)
