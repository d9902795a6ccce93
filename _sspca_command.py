"""The entry point of the `sspca` command.

It stands outside the package, because importing that takes a second and can fail: neither Ctrl-C in that second nor a
faulty installation should end in a traceback.
"""

import sys


def main() -> int:
    """Import the command and run it. Returns the exit status."""
    try:
        from sspca.cli import main as run
    except KeyboardInterrupt:
        print("sspca: interrupted", file=sys.stderr)
        return 130
    except ImportError as error:
        print("sspca: error:", *str(error).split(), file=sys.stderr)
        return 2
    return run()
