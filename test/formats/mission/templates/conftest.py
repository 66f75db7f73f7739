import pytest

import stppu_exec as api


@pytest.fixture
def load(tmp_path, monkeypatch):
    """The mission `m.yaml` with this text from its second line on, beside the table `t.csv`."""
    monkeypatch.chdir(tmp_path)

    def from_texts(text, table=""):
        (tmp_path / "t.csv").write_bytes(table.encode())
        (tmp_path / "m.yaml").write_text(f"stppu: 1\n{text}")
        return api.load_mission("m.yaml")

    return from_texts


@pytest.fixture
def errors(load):
    def of_texts(*texts):
        with pytest.raises(api.MissionError) as error:
            load(*texts)
        return [str(problem) for problem in error.value.problems]

    return of_texts
