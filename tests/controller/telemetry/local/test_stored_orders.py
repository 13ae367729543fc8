"""`stop`, `unlock` and `reset` while no controller runs."""

from controller.cli import stored_orders
from controller.state import Stored, StoredFault, claim, load_state, save_state
from tests.support import heliotilt

JAM = StoredFault(kind="jam", message="It is jammed.")


def test_stop_is_kept_for_the_next_start_and_unlock_lifts_only_that(tmp_path):
    before = Stored(wind_hold=True, faults={"flap": JAM})
    save_state(tmp_path, before)
    result = heliotilt("stop", "--state-dir", tmp_path)
    assert result.code == 0 and "No controller is running" in result.out
    assert load_state(tmp_path).locked_out
    assert heliotilt("unlock", "--state-dir", tmp_path).code == 0
    assert load_state(tmp_path) == before


def test_reset_clears_one_fault_and_nothing_else(tmp_path):
    save_state(tmp_path, Stored(locked_out=True, faults={"flap": JAM, "roll": JAM}))
    misspelt = heliotilt("reset", "flab", "--state-dir", tmp_path)
    assert misspelt.code == 1 and 'Did you mean "flap"?' in misspelt.err
    assert heliotilt("reset", "flap", "--state-dir", tmp_path).code == 0
    assert load_state(tmp_path) == Stored(locked_out=True, faults={"roll": JAM})


def test_reset_clock_forgets_the_stored_time(tmp_path):
    save_state(tmp_path, Stored(last_time=4e9))
    assert heliotilt("reset", "clock", "--state-dir", tmp_path).code == 0
    assert load_state(tmp_path) == Stored()


def test_stop_does_not_claim_success_beside_a_controller_that_will_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(stored_orders, "STARTING_SECONDS", 0.05)
    with claim(tmp_path):
        result = heliotilt("stop", "--state-dir", tmp_path)
    assert result.code == 1 and "does not answer" in result.err
    assert not load_state(tmp_path).locked_out


def test_stop_that_cannot_be_stored_fails(tmp_path):
    (tmp_path / "file").touch()
    result = heliotilt("stop", "--state-dir", tmp_path / "file/state")
    assert result.code == 1 and "cannot be written" in result.err
