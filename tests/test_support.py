"""What the machine lacks must skip a test, and must never hide a broken fixture."""

import subprocess

import pytest

from tests.support import ABI_FLAGS, build


def test_a_missing_compiler_skips_by_name():
    with pytest.raises(pytest.skip.Exception, match="no-such-cc -static"):
        build("app", "-O2", "-static", compiler="no-such-cc")


@pytest.mark.parametrize("abi", ABI_FLAGS)
def test_an_error_in_a_fixture_fails(abi, tmp_path):
    (tmp_path / "broken.c").write_text("#error\n")
    with pytest.raises(subprocess.CalledProcessError):
        build(tmp_path / "broken.c", *abi)
