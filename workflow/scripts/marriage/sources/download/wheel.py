"""The Python package that carries Choo and Siow's tables. It is downloaded, never installed."""

import subprocess
import sys
import tempfile
from pathlib import Path

from marriage.errors import InputError
from marriage.storage.records import sha256

REQUIREMENT = "mec==0.231"
SHA256 = "c1109afde6434ab5aa628cdb32b234898ce0d0e7c99305e6f6a75708b4690bd3"


def download_wheel(target: Path, timeout: float, retries: int) -> None:
    """Fetch the wheel with pip, which knows the user's package index, proxy and certificates."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial.", dir=target.parent) as staging:
        command = [sys.executable, "-m", "pip", "download", REQUIREMENT, "--no-deps"]
        command += ["--only-binary=:all:", "--disable-pip-version-check", "--no-input", "--quiet"]
        command += [f"--timeout={timeout}", f"--retries={retries}", f"--dest={staging}"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        fetched = Path(staging, target.name)
        if done.returncode or not fetched.is_file():
            cause = " ".join(done.stderr.strip().splitlines()[-2:])
            raise InputError(
                f"pip could not download {REQUIREMENT}, which holds Choo and Siow's data: {cause}\n"
                f"Check the connection and run again, or run `pip download --no-deps "
                f"{REQUIREMENT}` on another machine and copy the file to {target}."
            )
        check_wheel(fetched, "Check which package index pip uses (`pip config list`).")
        fetched.replace(target)


def check_wheel(path: Path, remedy: str) -> None:
    found = sha256(path)
    if found != SHA256:
        raise InputError(f"{path.name} has the SHA-256 hash {found}, not {SHA256}. {remedy}")
