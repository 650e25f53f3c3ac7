"""`python -m rcnet`."""

import sys

from rcnet.cli import main

if __name__ == "__main__":
    sys.exit(main())
