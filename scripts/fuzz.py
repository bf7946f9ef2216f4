#!/usr/bin/python3
"""Runs libFuzzer on Cairn's parsers, one after another. `make fuzz` builds it and calls this.

Inputs can name files and hosts, so each run is shut in by bubblewrap: it has no network, and sees
only the system's programs and its own folder. What it learns stays under BUILD/fuzz for next time.

Example: scripts/fuzz.py build-fuzz packet topology --seconds 600
"""
import argparse
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote_from_bytes, unquote_to_bytes

CORPUS = Path(__file__).resolve().parents[1] / "tests/fuzz/corpus"
PLAIN = "".join(chr(code) for code in range(32, 127) if chr(code) != "%")
SYSTEM = ["/usr", "/bin", "/lib", "/lib64", "/sys", "/etc/alternatives", "/etc/ld.so.cache"]


def unpack(target: str, folder: Path) -> None:
    lines = (CORPUS / f"{target}.txt").read_bytes().split(b"\n")
    for number, line in enumerate(lines, 1):
        if line[:2] in (b"+ ", b"- "):
            (folder / f"line-{number}").write_bytes(unquote_to_bytes(line[2:]))


def command(build: Path, target: str, seconds: int) -> list[str]:
    shared = [word for path in SYSTEM for word in ("--ro-bind-try", path, path)]
    return ["bwrap", "--unshare-all", "--die-with-parent", "--cap-drop", "ALL", *shared,
            "--proc", "/proc", "--dev", "/dev", "--tmpfs", "/tmp", "--chdir", "/tmp",
            "--ro-bind", str(build / "tests/fuzz/fuzzer"), "/fuzzer",
            "--bind", str(build / "fuzz" / target), "/state",
            "--clearenv", "--setenv", "PATH", "/usr/bin", "--setenv", "CAIRN_FUZZ_TARGET", target,
            "--setenv", "UBSAN_OPTIONS", "halt_on_error=1:print_stacktrace=1",
            # Weighing inputs by their rare edges would take most of the large targets' time.
            "/fuzzer", "-entropic=0", f"-max_total_time={seconds}", "-max_len=10000",
            "-len_control=100", "-timeout=10", "-print_final_stats=1",
            "-artifact_prefix=/state/", "/state/corpus"]


def fuzz(build: Path, target: str, seconds: int) -> bool:
    state = build / "fuzz" / target
    (state / "corpus").mkdir(parents=True, exist_ok=True)
    unpack(target, state / "corpus")
    done = subprocess.run(command(build, target, seconds), stdin=subprocess.DEVNULL,
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    log = done.stderr.decode(errors="replace")
    (state / "log").write_text(log[-100000:])
    if done.returncode == 0:
        runs = re.findall(r"number_of_executed_units: (\d+)", log)[-1]
        edges = re.findall(r" cov: (\d+)", log)[-1]
        print(f"{target}: {int(runs):,} inputs, {int(edges):,} edges, no fault", flush=True)
        return True
    print(f"{target}: FAILED; see {state / 'log'}")
    for name in re.findall(r"Test unit written to /state/(\S+)", log):
        print(f"Once it is mended, add this to {CORPUS / target}.txt, with + if it is sound:")
        print("-", quote_from_bytes((state / name).read_bytes(), PLAIN), flush=True)
    return False


def main() -> int:
    known = sorted(path.stem for path in CORPUS.glob("*.txt"))
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("build", type=Path, help="the folder that `make fuzz` built")
    parser.add_argument("targets", nargs="*", help=f"all, unless named: {', '.join(known)}")
    parser.add_argument("--seconds", type=int, default=120, help="for each target (120)")
    options = parser.parse_args()
    for target in set(options.targets) - set(known):
        parser.error(f"unknown target '{target}' (valid: {', '.join(known)})")
    if options.seconds < 1:
        parser.error("--seconds must be 1 or more")
    sound = [fuzz(options.build.resolve(), target, options.seconds)
             for target in options.targets or known]
    return 0 if all(sound) else 1


if __name__ == "__main__":
    sys.exit(main())
