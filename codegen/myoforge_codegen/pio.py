"""Running PlatformIO."""

import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from myoforge_codegen.errors import MyoforgeError, unknown_name

PRIVATE_CORE = Path(".pio/core")
COMPILER_VARIABLE = "MYOFORGE_COMPILER"
REGISTRY_PATIENCE_SECONDS = 10

# PlatformIO's number for the SCons that pyproject.toml pins.
_SCONS_VERSION = "4.41101.0"
_LOOKING_UP = re.compile(r"Manager: Installing .*\s*\Z")
_NO_DOWNLOAD = re.compile(
    "InternetConnectionError|HTTPClientError|UnknownPackageError|PackageException|UnknownPlatform"
)
_DIAGNOSTIC = re.compile(r"\berror: |\bld(\.exe)?:|undefined reference", re.IGNORECASE)
_OUR_WARNING = re.compile(r"^(?:src|include|lib[/\\]myoforge)[/\\].*: warning: .*", re.MULTILINE)


@dataclass(frozen=True)
class Outcome:
    succeeded: bool
    log: str

    @property
    def could_not_download(self) -> bool:
        return not self.succeeded and any(p.search(self.log) for p in (_NO_DOWNLOAD, _LOOKING_UP))

    @property
    def warnings(self) -> list[str]:
        """The compiler's warnings about the project's own files."""
        return list(dict.fromkeys(line.strip() for line in _OUR_WARNING.findall(self.log)))

    @property
    def complaint(self) -> str:
        """The few lines of the log that say what went wrong."""
        lines = [line.rstrip() for line in self.log.splitlines() if line.strip()]
        lines = [line for line in lines if not line.startswith(("***", "====", "----"))]
        return "\n".join([line for line in lines if _DIAGNOSTIC.search(line)][:8] or lines[-5:])


def find_compiler() -> str:
    """The compiler for bare builds: "gcc" where it is installed, else "zig"."""
    present = {
        "gcc": shutil.which("arm-none-eabi-g++") is not None,
        "zig": importlib.util.find_spec("ziglang") is not None,
    }
    asked = os.environ.get(COMPILER_VARIABLE)
    if asked and asked not in present:
        raise unknown_name(COMPILER_VARIABLE, asked, present)
    for name in [asked] if asked else present:
        if present[name]:
            return name
    cause = f"{COMPILER_VARIABLE} asks for {asked}, which is not installed" if asked else ""
    raise MyoforgeError(
        f"{cause or 'No compiler for Arm was found'}. Put arm-none-eabi-g++ on the PATH (Debian's "
        "package is gcc-arm-none-eabi), or get ziglang with: pip install ziglang"
    )


def support_files(framework: str) -> dict[str, bytes]:
    """What makes a bare project's own PlatformIO folder work offline: SCons, which pip brought."""
    if framework != "bare":
        return {}
    scons = importlib.util.find_spec("SCons")
    if scons is None or scons.origin is None:
        raise MyoforgeError("SCons is not installed. Install myoforge again with pip.")
    package = {"name": "tool-scons", "version": _SCONS_VERSION}
    source = {"owner": "platformio", "id": None, "name": "tool-scons", "requirements": None}
    folder = f"{PRIVATE_CORE.as_posix()}/packages/tool-scons"
    texts = {
        f"{folder}/package.json": json.dumps(package),
        f"{folder}/.piopm": json.dumps(package | {"type": "tool", "spec": source | {"uri": None}}),
        f"{folder}/scons.py": (
            f"import sys\nsys.path.append({str(Path(scons.origin).parents[1])!a})\n"
            "from SCons.Script import main\nmain()\n"
        ),
        f"{PRIVATE_CORE.as_posix()}/appstate.json": '{"settings": {"enable_telemetry": false}}',
    }
    return {path: text.encode() for path, text in texts.items()}


def run(project: Path, *arguments: str, bare: bool, build_dir: Path | None = None) -> Outcome:
    """`pio run`, with no telemetry. A bare project sees none of the user's PlatformIO settings."""
    project = project.resolve()
    environment = {
        name: value
        for name, value in os.environ.items()
        if not (bare and name.startswith("PLATFORMIO_"))
    }
    environment |= {
        "PLATFORMIO_BUILD_DIR": str(build_dir or project / ".pio/build"),
        "PLATFORMIO_SETTING_ENABLE_TELEMETRY": "no",
        "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true",
        "PLATFORMIO_NO_ANSI": "true",
        "PYTHONIOENCODING": "utf-8",
        "PYTHONUNBUFFERED": "1",
        "LC_MESSAGES": "C",  # the linker's complaints are parsed
    }
    if bare:
        environment["PLATFORMIO_CORE_DIR"] = str(project / PRIVATE_CORE)
    # -P: the project has a folder named platform, and so has Python a module.
    command = [sys.executable, "-P", "-m", "platformio", "run", *arguments]
    with tempfile.TemporaryDirectory(prefix="myoforge-", ignore_cleanup_errors=True) as scratch:
        log = Path(scratch) / "log"
        with (
            log.open("wb") as output,
            subprocess.Popen(
                command,
                cwd=project,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            ) as process,
        ):
            _wait(process, log)
        return Outcome(process.returncode == 0, log.read_bytes().decode(errors="replace"))


def _wait(process: "subprocess.Popen[bytes]", log: Path) -> None:
    """With no network, PlatformIO would retry its registry for a minute or more in silence."""
    said, since = b"", time.monotonic()
    while True:
        with suppress(subprocess.TimeoutExpired):
            process.wait(timeout=0.5)
            return
        if (now_said := log.read_bytes()) != said:
            said, since = now_said, time.monotonic()
        elif time.monotonic() - since > REGISTRY_PATIENCE_SECONDS and _LOOKING_UP.search(
            said.decode(errors="replace")
        ):
            process.kill()
