"""`cairn bench disk`, at small sizes. Its figures of speed are not judged."""
import pytest

from support.generator import cairn

SMALL = "bench disk --memory 2MiB --window 16 --rounds 1 --duration 100ms"


def test_reads_are_compared_with_fio_and_the_file_is_removed(folder):
    reads = cairn(f"{SMALL} --parts reads", folder / "b.disk")["reads"]
    assert 0 < reads["stored_packets"] <= reads["set_packets"] and reads["miss_ratio"] < 1
    assert reads["random_ratio"] == pytest.approx(reads["random_per_s"] / reads["fio_random_per_s"])
    assert reads["sequential_ratio"] == pytest.approx(reads["sequential_bytes_per_s"] / min(
        reads["fio_sequential_bytes_per_s"], reads["memory_bytes_per_s"]))
    assert list(folder.iterdir()) == []


def test_a_loop_of_twice_the_disk_has_hits_only_after_its_first_pass(folder):
    passes = cairn(f"{SMALL} --parts loop", folder / "b.disk")["loop"]["passes"]
    assert passes[0]["disk_hit_ratio"] == 0 and 0 < passes[-1]["disk_hit_ratio"] <= 0.5


def test_a_restart_finds_the_content_again(folder):
    row, = cairn(f"{SMALL} --parts restart --restart 256MiB", folder / "b.disk")["restart"]
    assert row["sampled_hit_ratio"] == pytest.approx(row["kept_share"], abs=0.05)
    assert row["kept_share"] > 0 and row["forwarding_s"] <= row["loaded_s"]


def test_a_file_that_exists_is_left_alone(folder):
    (folder / "thesis").write_text("text")
    assert "exists" in cairn(SMALL, folder / "thesis", status=2)["stderr"]
    assert (folder / "thesis").read_text() == "text"
