import matplotlib.image
import numpy as np
import pytest
import soundfile

from support import invoke


@pytest.mark.slow
def test_the_demo_writes_audio_and_a_plot_and_says_where(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fdfaudio-demo").mkdir()  # from an earlier run, and to be left alone
    result, folder = invoke("demo"), tmp_path / "fdfaudio-demo-2"
    assert result.exit_code == 0
    assert str(folder) in result.output
    assert all(path.name in result.output for path in folder.iterdir())
    before, afters = soundfile.read(folder / "before.wav")[0], list(folder.glob("after-*.wav"))
    assert len(afters) == 12
    assert folder / "after-theorem-2.wav" in afters
    for after in (soundfile.read(path)[0] for path in afters):
        assert 0.05 < abs(after).max() < 1
        assert np.std(after[: len(before)] - before) > 0.1 * before.std()
    assert matplotlib.image.imread(folder / "plot.png").std() > 0.05

    again = invoke("demo", folder)
    assert again.exit_code == 1
    assert "--force" in again.output
