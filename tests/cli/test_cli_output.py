"""Output is written whole or not at all, and never over the input."""

import errno
import os
from pathlib import Path

import pytest

needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and permissions")
DENOISE = "denoise in.csv --method cmws -o"


@pytest.fixture
def old(noisy):
    Path("old.csv").write_text("old")
    return Path("old.csv")


@pytest.mark.parametrize(
    ("failure", "status"), [(OSError(errno.ENOSPC, "No space"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failed_write_leaves_everything_as_it_was(run, old, monkeypatch, failure, status):
    def fail(_):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    assert run(f"{DENOISE} old.csv").status == status
    assert old.read_text() == "old" and sorted(os.listdir()) == ["in.csv", "old.csv"]


@needs_posix
def test_a_replaced_file_keeps_its_link_and_permissions(run, old):
    old.chmod(0o600)
    Path("link.csv").symlink_to(old)
    run(f"{DENOISE} link.csv")
    assert old.read_text().startswith("time,") and old.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("link", [pytest.param(os.symlink, marks=needs_posix), os.link])
def test_the_input_is_recognised_under_another_name(run, noisy, link):
    link("in.csv", "alias.csv")
    assert "is the input" in run(f"{DENOISE} alias.csv").err


@pytest.mark.parametrize("path", [".", "absent/"])
def test_a_folder_is_no_output(run, noisy, path):
    assert "names a folder" in run(f"{DENOISE} {path}").err
    assert os.listdir() == ["in.csv"]


@needs_posix
def test_one_file_cannot_be_two_outputs(run, old):
    pytest.importorskip("matplotlib")
    Path("link.png").symlink_to(old)
    assert "two outputs" in run("denoise in.csv -o old.csv --plot link.png").err


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root gives files away")
def test_a_replaced_file_keeps_its_owner_and_group(run, old):
    os.chown(old, 1234, 5678)
    assert run(f"{DENOISE} old.csv").status == 0
    assert (old.stat().st_uid, old.stat().st_gid) == (1234, 5678)


def test_a_broken_hard_link_gets_a_warning(run, old):
    os.link(old, "twin.csv")
    assert "hard links" in run(f"{DENOISE} old.csv").err
    assert old.read_text().startswith("time,") and Path("twin.csv").read_text() == "old"
