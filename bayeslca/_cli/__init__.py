"""The command line. Each command imports the package only when it runs, so help is instant."""

from bayeslca._cli.commands import app


def main() -> None:
    app(prog_name="bayeslca")
