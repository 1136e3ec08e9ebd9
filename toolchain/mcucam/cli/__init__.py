"""The command line. Commands import what they need when they run, so that --help is quick."""

from __future__ import annotations

import logging
import signal
import sys

import typer

from mcucam.cli import (
    demo,
    firmware,
    fleet,
    lists,
    measure,
    models,
    receive,
    streams,
    validate,
    vision,
)
from mcucam.cli.output import report_logs
from mcucam_host.errors import InputError, McucamError

app = typer.Typer(
    help="Turn a microcontroller with a camera into a video source for a thin link.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.callback()(lists.main_options)
for _command in (
    demo.demo,
    lists.codecs,
    lists.boards,
    models.train,
    models.quantize,
    firmware.generate,
    firmware.build,
    firmware.flash,
    firmware.simulate,
    receive.receive,
    fleet.worker,
    fleet.forward,
    receive.replay,
    streams.info,
    validate.validate,
    streams.encode,
    streams.decode,
    measure.bench,
    measure.eval_,
    measure.compare,
    lists.doctor,
):
    app.command(_command.__name__.rstrip("_"))(_command)
app.add_typer(vision.app, name="vision")


def run(arguments: list[str] | None = None) -> int:
    """Run one command and return its exit status."""
    log = logging.getLogger("mcucam")
    with report_logs():
        try:
            app(arguments, prog_name="mcucam")
        except SystemExit as done:
            return done.code if isinstance(done.code, int) else 1
        except McucamError as error:
            log.error("%s", error)
            return 2 if isinstance(error, InputError) else 1
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            log.error("%s%s", where, error.strerror or error)
            return 2 if isinstance(error, _BAD_PATH_ERRORS) else 1
    return 0


_BAD_PATH_ERRORS = (PermissionError, FileNotFoundError, NotADirectoryError, IsADirectoryError)


def main() -> None:
    # As Ctrl-C does, this unwinds, which removes staged output and stops QEMU.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(run())
