"""Measures miniredis and redis-server in alternation, and prints medians beside their targets."""

import argparse
import importlib
import os
import pkgutil
import resource
import shutil
import tempfile
import time
from pathlib import Path
from types import ModuleType

from harness import link_redis_server

from . import benchmarks
from .context import Bench

BUILD = Path(__file__).resolve().parents[2] / "build-release"


def parse_arguments(modules: dict[str, ModuleType]) -> argparse.Namespace:
    listing = [f"  {name:12}{str(m.__doc__).splitlines()[0]}" for name, m in modules.items()]
    parser = argparse.ArgumentParser(
        prog="scripts/bench", description=__doc__, epilog="\n".join(["benchmarks:", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False)
    parser.add_argument("names", nargs="*", metavar="NAME",
                        help="what to run (default: all but soak)")
    parser.add_argument("--quick", action="store_true",
                        help="small, short runs that show the benchmarks work; no verdicts")
    parser.add_argument("--rounds", type=int, metavar="N", help="runs behind each median")
    parser.add_argument("--server", type=Path, default=BUILD / "miniredis", metavar="PATH",
                        help="measure this program instead of building one")
    parser.add_argument("--respload", type=Path, default=BUILD / "tests/bench/respload",
                        metavar="PATH", help="the load generator")
    parser.add_argument("--valkey", type=Path, default=shutil.which("valkey-server"),
                        metavar="PATH", help="a valkey-server (default: the installed one, if any)")
    parser.add_argument("--trace", type=Path, nargs="+", action="extend", default=[],
                        metavar="FILE", help="for hits: one key a line, plain or .xz")
    parser.add_argument("--records", type=Path, metavar="FILE",
                        help="for compression: one value a line (default: apt's package lists)")
    parser.add_argument("--charts", type=Path, default=BUILD / "charts", metavar="FOLDER",
                        help="where SVG charts are written (default: build-release/charts)")
    arguments = parser.parse_intermixed_args()
    for name in arguments.names:
        if name not in modules:
            parser.error(f"no benchmark '{name}'; there are {', '.join(modules)}")
    for path in [arguments.server, arguments.respload, arguments.valkey, arguments.records,
                 *arguments.trace]:
        if path is not None and not path.is_file():
            parser.error(f"no such file: {path}")
    if arguments.rounds is not None and arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    return arguments


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return (f"{len(os.sched_getaffinity(0))} cores of {models[0] if models else os.uname().machine}"
            f", Linux {os.uname().release}, load average {os.getloadavg()[0]:.1f}")


def main() -> None:
    modules = {module.name: importlib.import_module(f"{benchmarks.__name__}.{module.name}")
               for module in pkgutil.iter_modules(benchmarks.__path__)}
    arguments = parse_arguments(modules)
    # Thousands of connections need more descriptors than the usual soft limit.
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    print(describe_machine())
    with tempfile.TemporaryDirectory(prefix="miniredis-bench-") as scratch:
        bench = Bench(
            ours=arguments.server.absolute(), redis=link_redis_server(Path(scratch)),
            respload=arguments.respload.absolute(), scratch=Path(scratch), charts=arguments.charts,
            traces=arguments.trace, quick=arguments.quick, rounds=arguments.rounds,
            valkey=arguments.valkey and arguments.valkey.absolute(), records=arguments.records)
        usual = [name for name, module in modules.items() if getattr(module, "IS_DEFAULT", True)]
        for name in arguments.names or usual:
            began = time.monotonic()
            modules[name].run(bench)
            print(f"({name} took {time.monotonic() - began:.0f} s)")


if __name__ == "__main__":
    main()
