"""`python -m holter.methods.fused DATA` is the earlier name of `holter fit networks DATA`."""

import sys

from holter.cli import main

if __name__ == "__main__":
    raise SystemExit(main(["fit", "networks", *sys.argv[1:]]))
