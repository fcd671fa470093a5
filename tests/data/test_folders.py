from pathlib import Path

from wast_gpu import data


def test_the_readers_keep_to_folders():
    assert len(list(Path(data.__file__).parent.glob("*.py"))) <= 20
