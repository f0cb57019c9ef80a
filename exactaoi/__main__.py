"""`python -m exactaoi` is the `exactaoi` command."""

import sys

from exactaoi.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
