"""`python -m pleach` runs the binary, even if its folder is not in `PATH`."""

import os
import subprocess
import sys
from importlib.metadata import files
from pathlib import Path


def find_binary() -> Path:
    name = "pleach.exe" if sys.platform == "win32" else "pleach"
    recorded = [Path(file.locate()) for file in files("pleach") or [] if file.name == name]
    # `pip install --target` moves the binary after it has recorded its place.
    for path in [Path(__file__).parent.parent / "bin" / name, *recorded]:
        if path.is_file():
            return path
    print(f"error: `{name}` is missing; install the wheel again", file=sys.stderr)
    sys.exit(2)


if __name__ == "__main__":
    command = [str(find_binary()), *sys.argv[1:]]
    if sys.platform != "win32":
        os.execv(command[0], command)
    # On Windows, `exec` neither waits nor passes on the exit code.
    try:
        sys.exit(subprocess.call(command))
    except KeyboardInterrupt:
        sys.exit(2)
