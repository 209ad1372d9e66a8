"""The `cofit` command, which becomes the program."""

import os
import signal
import sys

from ._errors import CofitError
from ._locate import find_program

_LAUNCHER = "COFIT_LAUNCHER_PID"


def main() -> None:
    try:
        program = find_program()
        # An exec keeps the process id, so this shows a wrapper that led back here.
        if os.environ.get(_LAUNCHER) == str(os.getpid()):
            raise CofitError(f"{program} only starts Python again. Set COFIT to the program.")
        # Python ignores these, and the program would inherit that.
        for number in (signal.SIGPIPE, signal.SIGXFSZ):
            signal.signal(number, signal.SIG_DFL)
        os.execve(program, [program, *sys.argv[1:]], {**os.environ, _LAUNCHER: str(os.getpid())})
    except (CofitError, OSError) as error:
        sys.exit(f"cofit: {error}")


if __name__ == "__main__":
    main()
