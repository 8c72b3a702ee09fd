"""The `icualarms` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version

from icualarms.audit import command as audit
from icualarms.audit.comparison import command as compare
from icualarms.errors import RESEARCH_ONLY, InputError
from icualarms.pipeline import command as workflow
from icualarms.schedule import command as schedule
from icualarms.sources.simulation import command as example
from icualarms.triage import command as triage
from icualarms.triage.review import command as review

_COMMANDS = {
    "triage": (triage, "judge arrhythmia alarms in waveform records"),
    "review": (review, "write a page on which a clinician labels a sample of arrhythmia alarms"),
    "schedule": (schedule, "list the alarms to expect in the next hours, from vitals or a log"),
    "audit": (audit, "measure an alarm log's load, and replay policies for fewer alarms"),
    "compare": (compare, "tell whether alarms became fewer after a change"),
    "example": (example, "write a made-up ward's log, stays and policy, to try audit and compare"),
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = argparse.Namespace()
    try:
        if words and words[0] in workflow.COMMANDS:
            workflow.start(words[0], words[1:])
        arguments = _parser().parse_args(words)
        print(RESEARCH_ONLY, file=sys.stderr)
        _COMMANDS[arguments.command][0].run(arguments)
    except InputError as error:
        print(f"icualarms: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        file = error.filename or getattr(arguments, "out", "")
        print(f"icualarms: {file}: {error.strerror or error}.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="icualarms", description="Studies of ICU alarms.", epilog=RESEARCH_ONLY
    )
    parser.add_argument("--version", action="version", version=version("icualarms"))
    commands = parser.add_subparsers(dest="command", required=True)
    for name, purpose in workflow.COMMANDS.items():
        commands.add_parser(name, help=purpose)
    for name, (module, purpose) in _COMMANDS.items():
        sentence = f"{purpose.capitalize()}."
        command = commands.add_parser(
            name, help=purpose, description=sentence, epilog=RESEARCH_ONLY
        )
        module.add_arguments(command)
    return parser
