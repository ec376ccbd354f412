"""`presswatch audit`."""

import json
from typing import Annotated

import typer

from presswatch._cli.common import AsJson, ConfigPath, PressOption, opened, print_json

app = typer.Typer(help="The log of who did what.", no_args_is_help=True)


@app.command("list")
def list_entries(
    path: ConfigPath,
    press: PressOption = None,
    limit: Annotated[int, typer.Option(min=1, max=100_000)] = 50,
    as_json: AsJson = False,
) -> None:
    """Print the newest entries."""
    from presswatch._store.read import Reader

    with opened(path) as (_, engine):
        entries = Reader(engine).audit(limit, press=press).items
    if as_json:
        print_json({"items": [entry.model_dump() for entry in entries]})
        return
    for entry in entries:
        details = json.dumps(entry.details, ensure_ascii=False)
        print(entry.at, entry.by, entry.action, entry.press or "-", details, sep="\t")


@app.command()
def verify(
    path: ConfigPath,
    expect: Annotated[str | None, typer.Option(help="A head that was printed earlier.")] = None,
) -> None:
    """Check the chain of digests. Exits 1 if an entry was changed or removed."""
    from presswatch._store.audit import verify_audit

    with opened(path) as (_, engine):
        found = verify_audit(engine, expect)
    if found.broken_at:
        print(f"BROKEN at entry {found.broken_at}: it was changed, or one before it removed.")
    elif not found.holds_expected:
        print("BROKEN: the expected head is not in the log. It was cut short, or rewritten.")
    else:
        print(
            f"{found.entries} entries are intact. Note the head elsewhere: {found.head or 'none'}"
        )
    raise typer.Exit(int(bool(found.broken_at) or not found.holds_expected))
