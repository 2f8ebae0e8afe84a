"""`python -m rsm` is the `rsm` command."""

from rsm._cli.main import main

if __name__ == "__main__":
    main()
