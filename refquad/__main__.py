"""`python -m refquad`."""

import sys

from refquad.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
