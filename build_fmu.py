"""The same as `lhp-fmu build`."""

import sys

from lhp_fmu.cli import main

if __name__ == "__main__":
    sys.exit(main(["build", *sys.argv[1:]]))
