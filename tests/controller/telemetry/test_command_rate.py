from controller.telemetry.commands import RateLimit


def test_limit_is_for_each_kind_lapses_with_time_and_never_holds_a_stop():
    now = 0.0
    rate = RateLimit(most=3, seconds=10, clock=lambda: now)
    assert [rate.allows("move") for _ in range(4)] == [True, True, True, False]
    assert rate.allows("stow")
    assert all(rate.allows("stop") for _ in range(10))
    now = 9.9
    assert not rate.allows("move")
    now = 10.0
    assert rate.allows("move")
