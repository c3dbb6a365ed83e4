"""`python -m nlpmiom`."""

import sys

from nlpmiom.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
