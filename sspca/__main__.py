"""`python -m sspca` is the `sspca` command."""

import sys

from sspca.cli import main

if __name__ == "__main__":
    sys.exit(main())
