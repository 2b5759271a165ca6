"""`python -m tagledger`, for when the script is not on the path."""

from tagledger.cli.main import main

if __name__ == "__main__":
    main()
