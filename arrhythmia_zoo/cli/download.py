"""arrhythmia-zoo download"""

import click

from arrhythmia_zoo.datasets.catalogue import DATABASES
from arrhythmia_zoo.datasets.download import download, find_database
from arrhythmia_zoo.errors import InputError

# Click rewraps every paragraph that does not start with \b.
_CHOICES = "\b\nDatabases:\n" + "\n".join(f"  {name:<9} {entry.title}" for name, entry in DATABASES.items())


@click.command("download", epilog=_CHOICES)
@click.argument("names", metavar="DATABASE...", nargs=-1, required=True)
@click.option("--record", "records", multiple=True, metavar="NAME", help="Only this record. Can be repeated.")
@click.option("--from", "source", metavar="ZIP|DIR", help="Take the files from a copy that you already have.")
def command(names: tuple[str, ...], records: tuple[str, ...], source: str | None) -> None:
    """Download public databases into $ARRHYTHMIA_ZOO_DATA, and print their folders.

    Files that are already there are skipped, and a download that failed goes on where it stopped.
    """
    if source and len(set(names)) > 1:
        raise InputError("--from is the copy of one database. Name only that one.")
    # Every name is checked first, so that a typing error does not wait behind a long download.
    for database in [find_database(name) for name in dict.fromkeys(names)]:
        folder = download(database.name, records or None, source=source)
        click.echo(f"{database.title}. Credit: {database.credit}. Terms: {database.page}", err=True)
        click.echo(folder)
