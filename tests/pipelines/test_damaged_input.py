import gzip

import pytest

from pipelines import market_clearing, ski_rental

WHOLE = gzip.compress(b"".join(b'{"step": %d}\n' % step for step in range(500)))


@pytest.mark.parametrize("job", [market_clearing, ski_rental])
@pytest.mark.parametrize(
    "data",
    [WHOLE[:-30], WHOLE[:40] + bytes(40) + WHOLE[80:], b"plain text"],
    ids=["cut", "altered", "plain"],
)
def test_a_damaged_gz_is_one_line(job, data, tmp_path, capsys):
    (tmp_path / "lines.gz").write_bytes(data)
    with pytest.raises(SystemExit, match="2"):
        job.main(["--input", str(tmp_path / "lines.gz")])
    assert "lines.gz is damaged or cut short" in capsys.readouterr().err
