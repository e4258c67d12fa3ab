"""The `zakros` command."""

import signal
import sys

from . import _native


def main() -> None:
    # Python's own handler could run only after the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command(["zakros", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
