"""Several inputs and no output, as a shell makes of `convert *.sgy`."""

import pytest

import stratawave as sw
from tests import segy_files as make


@pytest.fixture
def shots(tmp_path, monkeypatch):
    """Writes one shot to each of the names."""
    monkeypatch.chdir(tmp_path)

    def write(names):
        paths = [tmp_path / name for name in names.split()]
        for number, path in enumerate(paths, 1):
            path.parent.mkdir(exist_ok=True)
            make.shots(path, [number], su=path.suffix == ".su")
        return paths

    return write


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("convert --overwrite", "1.sgy 2.sgy 3.sgy"),
        ("convert", "1.sgy 2.sgy 3.sgy"),
        ("convert --overwrite", "east.segy north.SGY west.sgy"),
        ("convert --overwrite", "1.su 2.su 3.su"),
        ("convert --overwrite", "a/east.sgy b/north.sgy c/west.sgy"),
        ("convert --overwrite", "a/shot8.sgy a/shot9.sgy b/shot10.sgy"),
        ("convert --print-recipe", "1.sgy 2.sgy 3.sgy"),
        ("statics --overwrite", "1.sgy 2.sgy 3.sgy"),
        ("thin-beds --overwrite", "1.sgy 2.sgy 3.sgy"),
    ],
)
def test_the_last_input_is_not_replaced(cli, shots, command, names):
    last = shots(names)[-1]
    before = last.read_bytes()
    code, _, message = cli(*command.split(), *names.split())
    assert code == 2
    assert f"{last.name} exists and looks like one more input" in message
    assert "--overwrite" not in message
    assert last.read_bytes() == before


@pytest.mark.parametrize(
    ("existing", "arguments", "gathers"),
    [
        ("1.sgy 2.sgy", "1.sgy 2.sgy", 1),
        ("1.sgy 2.sgy", "1.sgy 2.sgy all.sgy", 2),
        ("1.sgy 2.sgy all.su", "1.sgy 2.sgy all.su", 2),
        ("1.sgy 2.sgy all.sgy", "?.sgy all.sgy", 2),
        ("raw/1.sgy raw/2.sgy all.sgy", "raw/1.sgy raw/2.sgy all.sgy", 2),
    ],
)
def test_an_output_that_was_meant_is_written(cli, shots, existing, arguments, gathers):
    shots(existing)
    assert cli("convert", *arguments.split(), "--overwrite")[0] == 0
    written = sw.open(arguments.split()[-1], gather="shot")
    assert written.gather.values.tolist() == [1, 2][:gathers]
