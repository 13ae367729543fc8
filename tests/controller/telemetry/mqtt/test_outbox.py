import pytest

from controller.telemetry.mqtt.outbox import Outbox


def drain(outbox):
    payloads = []
    while outbox:
        payloads.append(outbox.oldest().payload)
        outbox.delivered(outbox.oldest())
    return payloads


async def reopened(folder, limit=10):
    outbox = Outbox(folder, limit)
    await outbox.load()
    return outbox


async def test_healthy_link_never_writes_to_disk(tmp_path):
    outbox = await reopened(tmp_path)
    outbox.put("t", "a")
    drain(outbox)
    await outbox.save()
    assert not list(tmp_path.iterdir())


async def test_file_follows_deliveries_and_overflow_across_restarts(tmp_path):
    outbox = await reopened(tmp_path, limit=3)
    for payload in "abcd":
        outbox.put("t", payload)
        await outbox.save()
    outbox.delivered(outbox.oldest())
    await outbox.save()
    outbox = await reopened(tmp_path)
    outbox.put("t", "e")
    await outbox.save()
    assert drain(await reopened(tmp_path)) == ["c", "d", "e"]


async def test_acknowledging_a_letter_that_overflow_dropped_loses_no_other(tmp_path):
    outbox = await reopened(tmp_path, limit=1)
    outbox.put("t", "a")
    in_flight = outbox.oldest()
    outbox.put("t", "b")
    outbox.delivered(in_flight)
    assert (outbox.dropped, drain(outbox)) == (1, ["b"])


@pytest.mark.parametrize("damage", [b"", bytes(8192), b"SQLite format 3\0cut short"])
async def test_damaged_file_is_replaced_with_a_warning(tmp_path, damage, caplog):
    (tmp_path / "mqtt-outbox.sqlite").write_bytes(damage)
    outbox = await reopened(tmp_path)
    outbox.put("t", "a")
    await outbox.save()
    assert drain(await reopened(tmp_path)) == ["a"]
    assert len(caplog.records) == 1


async def test_unwritable_disk_costs_one_warning_and_no_letter(tmp_path, caplog):
    outbox = await reopened(tmp_path / "missing")
    for payload in "ab":
        outbox.put("t", payload)
        await outbox.save()
    assert drain(outbox) == ["a", "b"]
    assert len(caplog.records) == 1
