import sys

from tests.procedures.proof.sweep import main

if __name__ == "__main__":
    sys.exit(main())
