def test_a_refusal_advises_no_edit_that_an_amendment_cannot_make(tmp_path, monkeypatch, stppu):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "day.yaml").write_text(
        "stppu: 1\nstocks: {battery: 100}\n"
        "activities: {drive: {duration: 20, takes: {battery: 10}}}"
    )
    (tmp_path / "big.yaml").write_text("activities: {big: {duration: 5, takes: {battery: 95}}}")
    output = stppu("simulate", "day.yaml", "--amend", "5=big.yaml", "--runs", 1)[1]
    assert "big does not fit: beside the work that was kept, battery would run out. Ask" in output
    assert "capacity" not in output
