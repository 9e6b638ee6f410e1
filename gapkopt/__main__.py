"""`python -m gapkopt`."""

import sys

from gapkopt.cli import main

if __name__ == "__main__":
    sys.exit(main())
