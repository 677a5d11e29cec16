"""arrhythmia-zoo download"""

import click

from arrhythmia_zoo.datasets.catalogue import DATABASES
from arrhythmia_zoo.datasets.download import download, find_database

# Click rewraps every paragraph that does not start with \b.
_CHOICES = "\b\nDatabases:\n" + "\n".join(f"  {name:<9} {entry.title}" for name, entry in DATABASES.items())


@click.command("download", epilog=_CHOICES)
@click.argument("names", metavar="DATABASE...", nargs=-1, required=True)
@click.option("--record", "records", multiple=True, metavar="NAME", help="Only this record. Can be repeated.")
def command(names: tuple[str, ...], records: tuple[str, ...]) -> None:
    """Download databases from PhysioNet into $ARRHYTHMIA_ZOO_DATA, and print their folders.

    Files that are already there and intact are skipped.
    """
    # Every name is checked first, so that a typing error does not wait behind a long download.
    for database in [find_database(name) for name in dict.fromkeys(names)]:
        folder = download(database.name, records or None)
        click.echo(f"{database.title}. Credit: {database.credit}. Terms: {database.page}", err=True)
        click.echo(folder)
