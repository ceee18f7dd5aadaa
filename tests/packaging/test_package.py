"""The .deb and `cmake --install`, checked in scratch folders. scripts/package runs this."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import Server


def output_of(*command):
    return subprocess.check_output(command, text=True, stderr=subprocess.STDOUT)


@pytest.fixture(scope="module")
def build(pytestconfig):
    server = pytestconfig.getoption("server")
    return Path(server).absolute().parent if server else pytestconfig.rootpath / "build-release"


@pytest.fixture(scope="module")
def unpacked(build, tmp_path_factory):
    [package] = build.glob("miniredis_*.deb")
    root = tmp_path_factory.mktemp("package") / "root"
    output_of("dpkg-deb", "--raw-extract", package, root)
    return root


def test_the_packaged_server_runs_from_any_folder(unpacked, tmp_path):
    config = (unpacked / "etc/miniredis/miniredis.toml").read_text()
    assert 'dir = "/var/lib/miniredis"' in config
    with Server(unpacked / "usr/bin/miniredis", tmp_path, ["--dir", "."], config=config) as server:
        assert server.client()("EVAL", "return redis.call('SET', 'k', cjson.encode(1))", 0) == "OK"
        server.restart()
        assert server.client()("GET", "k") == b"1"


def test_the_package_declares_its_config_files_and_libraries(unpacked):
    in_etc = {f"/{path.relative_to(unpacked)}" for path in unpacked.glob("etc/*/*")}
    assert set((unpacked / "DEBIAN/conffiles").read_text().split()) == in_etc
    assert "libcaf-core" in (unpacked / "DEBIAN/control").read_text()
    assert (unpacked / "usr/share/man/man1/miniredis.1.gz").is_file()
    assert (unpacked / "usr/lib/sysusers.d/miniredis.conf").is_file()


def test_code_that_is_linked_in_comes_with_its_notice(build, unpacked):
    link_command = output_of("ninja", "-C", build, "-t", "commands", "-s", "miniredis")
    archives = re.findall(r"(?<= )/\S+\.a\b", link_command)
    owners = output_of("dpkg-query", "--search", *archives, "/usr/include/boost/version.hpp")
    packages = {line.partition(":")[0] for line in owners.splitlines()}
    assert {"liblua5.1-0-dev", "lua-cjson-dev", "lua-bitop-dev", "libmsgpuck-dev"} < packages
    notices = unpacked / "usr/share/doc/miniredis/notices"
    assert {path.stem for path in notices.iterdir()} == packages
    for package in packages:
        original = Path("/usr/share/doc", package, "copyright")
        assert (notices / f"{package}.copyright").read_bytes() == original.read_bytes()


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_the_unit_is_valid_and_hardened(unpacked, tmp_path):
    text = (unpacked / "usr/lib/systemd/system/miniredis.service").read_text()
    assert 'ExecStart="/usr/bin/miniredis" "/etc/miniredis/miniredis.toml"' in text
    unit = tmp_path / "miniredis.service"
    unit.write_text(text.replace("/usr/bin/", f"{unpacked}/usr/bin/"))
    assert "miniredis" not in output_of("systemd-analyze", "verify", "--man=no", unit)
    # An exposure of at most 1.5 out of 10.
    output_of("systemd-analyze", "security", "--offline=yes", "--threshold=15", unit)


def test_installing_stays_in_its_prefix_and_keeps_an_edited_config(build, tmp_path):
    output_of("cmake", "--install", build, "--prefix", tmp_path)
    config = tmp_path / "etc/miniredis/miniredis.toml"
    assert str(config) in (tmp_path / "lib/systemd/system/miniredis.service").read_text()
    assert output_of(tmp_path / "bin/miniredis", "--version").startswith("miniredis")
    config.write_text("port = 1")
    output_of("cmake", "--install", build, "--prefix", tmp_path)
    assert config.read_text() == "port = 1"
