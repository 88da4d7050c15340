import os
import random
import shutil

import pytest

from tests.support.servers import wait_until

A, B, C = (random.Random(seed).randbytes(20_000) for seed in range(3))


def append(path, data):
    with path.open("ab") as file:
        file.write(data)


def rename(path):
    path.rename(path.with_name("adcp.log.1"))


def copy_and_truncate(path):
    shutil.copy2(path, path.with_name("adcp.log.1"))
    os.truncate(path, 0)


@pytest.mark.parametrize("rotate", [rename, copy_and_truncate])
@pytest.mark.parametrize("watched", ["", "adcp.log"])
def test_a_file_that_grew_and_was_rotated_between_runs(tmp_path, listener, rotate, watched):
    log = tmp_path / "adcp.log"
    log.write_bytes(A)
    link = listener(f"file://{tmp_path / watched}")
    with link:
        wait_until(lambda: link.data == A)
    append(log, B)
    rotate(log)
    append(log, C)
    with link:
        wait_until(lambda: len(link.data) >= 60_000)
    assert link.data == A + B + C


def test_a_longer_copy_takes_a_files_place(tmp_path, listener):
    (tmp_path / "a").write_bytes(A[:100])
    with listener(f"file://{tmp_path}") as link:
        wait_until(lambda: link.data)
        (tmp_path / ".a.tmp").write_bytes(A)
        (tmp_path / ".a.tmp").replace(tmp_path / "a")
        wait_until(lambda: len(link.data) >= len(A))
    assert link.data == A


def test_files_that_start_alike_are_each_read_whole(tmp_path, listener):
    (tmp_path / "1").write_bytes(A + B)
    with listener(f"file://{tmp_path}") as link:
        wait_until(lambda: link.data)
        (tmp_path / "2").write_bytes(A + C)
        wait_until(lambda: link.data.endswith(C))
    assert link.data == A + B + A + C


def test_only_finished_files_that_match_are_read(tmp_path, listener):
    (tmp_path / "day").mkdir()
    for name in ("day/.a.000", "day/a.000.part", "day/a.000.gz", "day/a.txt"):
        (tmp_path / name).write_bytes(A)
    os.mkfifo(tmp_path / "day/pipe.000")
    (tmp_path / "day/z.000").write_bytes(B)
    with listener(f"file://{tmp_path}?pattern=**/*.000*") as link:
        wait_until(lambda: link.data.endswith(B))
    assert link.data == B


def test_a_file_rotated_before_the_watch_began_is_history(tmp_path, listener):
    (tmp_path / "adcp.log.1").write_bytes(A)
    os.utime(tmp_path / "adcp.log.1", (0, 0))
    with listener(f"file://{tmp_path}/adcp.log") as link:
        wait_until(lambda: link.supervisor.error == "no such file or folder")
        for piece in (B, C):
            append(tmp_path / "adcp.log", piece)
            wait_until(lambda piece=piece: link.data.endswith(piece))
    assert link.data == B + C


def test_a_file_under_two_names_is_read_once(tmp_path, listener):
    (tmp_path / "a").write_bytes(A)
    (tmp_path / "current").symlink_to("a")
    (tmp_path / "z").write_bytes(B)
    with listener(f"file://{tmp_path}") as link:
        wait_until(lambda: link.data.endswith(B))
    assert link.data == A + B
