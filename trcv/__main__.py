"""Makes ``python -m trcv`` the same as ``trcv``."""

from trcv.cli import main

if __name__ == "__main__":
    main(prog_name="trcv")
