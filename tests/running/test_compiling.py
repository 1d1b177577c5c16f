"""The compiled cache and the first compilation, on a copy of the package in a fresh process."""

import ast
import compileall
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from py_compile import PycInvalidationMode

import pytest

import mutfix as mf
from mutfix.running import compiling

pytestmark = pytest.mark.slow

# A kernel that is quick to compile, and that reaches a function in another file.
PROBE = """
from mutfix.running.compiling import kernel
from mutfix.engines.draws import integrated_growth

@kernel
def probe(time):
    return integrated_growth(0.0, time)
"""
CALL = "from mutfix.probe import probe; print(probe(2.0))"


@pytest.fixture(scope="session")
def package(tmp_path_factory):
    """With no kernels, but with bytecode that Python checks against the source's contents."""
    copy = tmp_path_factory.mktemp("package") / "mutfix"
    shutil.copytree(Path(mf.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "probe.py").write_text(PROBE)
    compileall.compile_dir(copy, quiet=1, invalidation_mode=PycInvalidationMode.CHECKED_HASH)
    return copy


@pytest.fixture
def site(package, tmp_path):
    shutil.copytree(package, tmp_path / "mutfix")
    return tmp_path


def start(site, code, **variables):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA")} | variables
    command = [sys.executable, "-B", "-W", "error", "-c", code]
    return subprocess.Popen(command, cwd=site, env=environment, stdout=-1, stderr=-1, text=True)


def output(site, code=CALL, **variables):
    with start(site, code, **variables) as child:
        out, err = child.communicate()
    assert (child.returncode, err) == (0, "")
    return out.strip()


def is_cached(site):
    log = output(site, NUMBA_DEBUG_CACHE="1")
    return "data loaded" in log and "saved" not in log


def test_a_change_in_a_called_file_is_noticed(site):
    assert output(site) == "2.0" and is_cached(site)
    entries = len(list(site.rglob("*.nb[ic]")))
    (draws,) = site.rglob("draws.py")
    before = draws.stat()
    draws.write_bytes(draws.read_bytes().replace(b"time * (1 + z", b"time * (3 + z"))
    os.utime(draws, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert output(site) == "6.0" and is_cached(site)
    assert len(list(site.rglob("*.nb[ic]"))) == entries


def test_a_change_in_a_file_that_is_not_compiled_keeps_the_cache(site):
    output(site)
    for name in ("cli.py", "theory/paper/chain.py", "simulation/planning.py"):
        with (site / "mutfix" / name).open("a") as file:
            file.write("# A comment\n")
    assert is_cached(site)


def test_compiled_code_uses_only_what_the_digest_covers():
    """Outside the engines, it may take a name only from them, its own file, or a library."""
    package, checked = Path(mf.__file__).parent, 0
    shared = {file for pattern in compiling.SHARED_SOURCES for file in package.glob(pattern)}
    for path in package.rglob("*.py"):
        body = ast.parse(path.read_text(encoding="utf-8")).body
        foreign = {
            name.asname or name.name
            for node in body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mutfix")
            if not node.module.startswith(("mutfix.engines", "mutfix.running.compiling"))
            for name in node.names
        } - {"Array"}  # an annotation
        compiled = [
            node
            for node in body
            if {"kernel", "routine", "helper", "methods"}
            & {*map(ast.unparse, getattr(node, "decorator_list", []))}
        ]
        constants = [node for node in body if isinstance(node, ast.Assign | ast.AnnAssign)]
        for node in compiled + (constants if compiled or "engines" in path.parts else []):
            used = {name.id for name in ast.walk(node) if isinstance(name, ast.Name)}
            assert not used & foreign, (path, node.lineno)
            checked += 1
        if any(isinstance(node, ast.ClassDef) for node in compiled):
            assert path in shared  # Methods are found by type, and so from any kernel.
    assert checked > 80


def test_another_python_keeps_its_own_entries(site):
    other = "import sysconfig; sysconfig.get_config_vars()['SOABI'] = 'other'"
    output(site)
    assert "data loaded" not in output(site, f"{other}; {CALL}", NUMBA_DEBUG_CACHE="1")
    assert is_cached(site)


def test_compiling_is_announced_once_and_loading_is_not(site):
    code = f"{CALL}; probe(2)"  # Two types, and so two compilations
    for expected in (f"{compiling.NOTICE}\n", ""):
        with start(site, code, MUTFIX_QUIET="") as child:
            assert child.communicate()[1] == expected


@pytest.mark.parametrize(
    "change",
    [
        "del caching.FunctionCache",
        "del caching.IndexDataCacheFile",
        "caching.FunctionCache.__init__ = lambda self, function: None",
        "caching.FunctionCache._index_key = None",
    ],
)
def test_a_numba_with_other_private_classes_only_loses_the_cache(site, change):
    load = "import numba; numba.njit(lambda: 0)()"  # numba's own modules need the true classes.
    assert output(site, f"{load}; from numba.core import caching; {change}; {CALL}") == "2.0"
    assert not list(site.rglob("*.nbi"))


def test_a_numba_with_another_code_library_compiles_in_the_usual_way(site):
    hide = "from numba.core import codegen; del codegen.JITCodeLibrary"
    assert output(site, f"{hide}; {CALL}") == "2.0"


@pytest.mark.parametrize(("pattern", "share"), [("*.nbi", 0), ("*.nbc", 0), ("*.nb[ic]", 0.5)])
def test_a_damaged_cache_is_rebuilt(site, pattern, share):
    output(site)
    files = list(site.rglob(pattern))
    assert files
    for file in files:
        os.truncate(file, int(share * file.stat().st_size))
    assert output(site) == "2.0" and is_cached(site)


def test_nowhere_to_write(site):
    # Permissions do not bind root, but nobody can make a folder where a file stands.
    for source in list(site.rglob("__init__.py")):
        shutil.rmtree(source.with_name("__pycache__"))
        source.with_name("__pycache__").touch()
    home = str(site / "mutfix" / "__pycache__")
    assert output(site, HOME=home, XDG_CACHE_HOME=home) == "2.0"
    assert not list(site.rglob("*.nbi"))


@pytest.mark.parametrize("limit", [0, 3000])  # The second admits an index, but not its data.
def test_a_full_quota(site, limit):
    output(site)
    (draws,) = site.rglob("draws.py")
    draws.write_bytes(draws.read_bytes().replace(b"time * (1 + z", b"time * (3 + z"))
    quota = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
    assert output(site, f"{quota}; {CALL}") == "6.0"
    assert output(site) == "6.0"


@pytest.mark.parametrize("delay", [0.05, 0.4, 0.9, 1.7])
def test_ctrl_c_during_the_first_compilation(site, delay):
    code = """if True:
        import signal, warnings, mutfix as mf
        signal.signal(signal.SIGINT, signal.default_int_handler)
        # Python's importer leaves a module's file open, if the signal comes just as it opens it.
        warnings.filterwarnings("ignore", "unclosed file .*[.]pyc?'", ResourceWarning)
        print(flush=True)
        mf.simulate(mf.Model(1e5, 1 / 120, 0.4, 1e-3), trials=10**12)
    """
    with start(site, code) as child:
        try:
            child.stdout.readline()
            time.sleep(delay)
            child.send_signal(signal.SIGINT)
            err = child.communicate(timeout=60)[1]
        finally:
            child.kill()
    assert err.endswith("KeyboardInterrupt\n") and err.count("Traceback") == 1
    assert "numba" not in err and "llvmlite" not in err


def test_everything_runs_without_the_compiler(site):
    code = """if True:
        import mutfix as mf
        from mutfix.simulation.race import winners
        from mutfix.simulation import histories
        histories.MAX_HISTORIES = 5
        model = mf.Model(300, 0.2, 0.4, 0.05, 0.005, 0.1)
        for options in (
            {}, {"method": "exact"}, {"process": "wright-fisher"}, {"process": mf.SerialDilution(4)}
        ):
            print(mf.simulate(model, 0.1, 10, seed=1, **options).fixations)
            stalled = mf.Model(300, 0.1, 0.4, 1, 1, 1)
            assert mf.simulate(stalled, 0.5, 2, **options).stalled == 2
        costly = mf.Population(300, mf.Mutations(), mf.Mutations(), 0.1)
        print(round(mf.estimate(costly, 0.95, rel_error=0.5, seed=1).p_fix, 7))
        print(len(winners(model, 0.1, 10, seed=1)))
        print(*(round(row.p_fix, 7) for row in mf.compare(model, 0.1).rows.values()))
    """
    assert output(site, code, NUMBA_DISABLE_JIT="1") == output(Path(mf.__file__).parents[1], code)
