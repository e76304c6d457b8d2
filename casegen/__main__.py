import sys


def start() -> None:
    """The command line, which is quiet even if Ctrl-C comes while it is still being imported."""
    try:
        from casegen._cli.main import main

        main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    start()
