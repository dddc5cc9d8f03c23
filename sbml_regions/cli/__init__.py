"""The command. Results go to standard output; notes, progress and errors to standard error."""

import io
import json
import os
import sys
from collections.abc import Sequence

from sbml_regions.cli.arguments import parse
from sbml_regions.errors import QuestionError, SbmlRegionsError

FAILURE, BAD_USAGE, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from sbml_regions.cli import commands  # slow, so only once the arguments are in order

        return commands.run(arguments)
    except SbmlRegionsError as error:
        print(f"error: {error}", file=sys.stderr)
        if arguments.json:
            print(json.dumps({"error": str(error)}))
        return BAD_USAGE if isinstance(error, QuestionError) else FAILURE
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as with `| head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILURE
