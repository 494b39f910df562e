"""`python -m meshrates` runs the command line."""

from meshrates.cli.app import main

if __name__ == "__main__":
    main()
