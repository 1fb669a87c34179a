"""The command line. Each command parses, calls the library and prints, and imports the library on use."""

import atexit
import gc
import io
import signal
import sys
from typing import NoReturn

import click

from bbobcons import __version__
from bbobcons.cli import archive, folders, pack, report, run, solvers
from bbobcons.errors import InputError, Interrupted, SweepError, on_command_line


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, message="%(prog)s %(version)s")
def commands() -> None:
    """Run and compare derivative-free solvers on COCO's bbob-constrained suite and other problems."""


_RUNNING = run.run, solvers.solvers, folders.status, folders.merge, folders.remove
for _command in (*_RUNNING, report.report, archive.archive, pack.pack):
    commands.add_command(_command)


def main(arguments: list[str] | None = None) -> NoReturn:
    """Exits with 0, 1 if a trial or the sweep failed, 2 for bad input, or 128 plus a signal's number."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # or Python would free every object of the libraries before it exits
    earlier = on_command_line.set(True)
    try:
        sys.exit(commands.main(arguments, "bbobcons", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        sys.exit(0)
    except click.ClickException as error:
        _fail(f"Error: {error.format_message()}", error.exit_code)
    except InputError as error:
        _fail(f"Error: {error}", 2)
    except SweepError as error:
        _fail(f"Error: {error}", 1)
    except click.Abort as abort:
        if isinstance(stop := abort.__cause__, Interrupted):
            _fail(str(stop), 128 + stop.signal_number)
        _fail("Stopped", 128 + signal.SIGINT)
    finally:
        on_command_line.reset(earlier)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(" ".join(message.splitlines()), err=True)
    sys.exit(status)
