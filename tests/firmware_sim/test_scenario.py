import tomllib

import pytest

from controller.cli.simulation.toml_text import toml_text
from firmware_sim.episodes import random_episode
from firmware_sim.scenario import load_scenario, scenario_from_dict
from heliotilt.errors import InputError
from tests.support import SCENARIOS, example_site

RIG = example_site("rig")


def test_start_with_no_offset_is_the_sites_time():
    scenario = load_scenario(SCENARIOS / "gale.toml", RIG)
    assert scenario.start.isoformat() == "2026-06-21T10:00:00-04:00"
    assert [(event.at, event.lasts, event.speed) for event in scenario.events] == [
        (7200, 900, 24),
        (8700, 30, 18),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = (SCENARIOS / "bad-day.toml").read_text().replace("\n", "\r\n")
    (tmp_path / "bad-day.toml").write_bytes(text.encode(encoding))
    assert load_scenario(tmp_path / "bad-day.toml", RIG) == load_scenario(SCENARIOS / "bad-day.toml", RIG)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"event": [{"kind": "wnid", "speed": 3}]}, 'Did you mean "wind"?'),
        ({"event": [{"kind": "kill"}, {"kind": "wind"}]}, 'event[2].speed is missing for kind "wind"'),
        ({"event": [{"kind": "jam", "axis": "flop"}]}, "there is no [axis.flop]"),
        ({"event": [{"kind": "jam", "axis": "flap", "speed": 3}]}, 'speed means nothing for kind "jam"'),
        ({"event": [{"kind": "freeze"}]}, "either `axis` or `device`"),
        ({"event": [{"kind": "noise", "bus": "yard", "rate": 5}]}, "Did you mean 0.05?"),
        ({"event": [{"kind": "soil", "mirror": "frnt", "factor": 0.7}]}, 'Did you mean "front"?'),
        ({"event": [{"kind": "open-line", "line": 9}]}, "the panel has 8 lines"),
        ({"event": [{"kind": "clock", "offset": 6}]}, "event[1].offset is 6"),
        ({"event": [{"kind": "kill", "at": 60}]}, "event[1].at is 60, but a duration is text"),
        ({"event": [{"kind": "battery", "volts": 11}]}, "safety.battery"),
        ({"event": [{"kind": "command", "action": "move"}]}, "event[1].angle is missing"),
        ({"expect": [{"at": "2h", "mode": "stow"}]}, "could never be checked"),
        ({"expect": [{"at": "1s"}]}, "expects nothing"),
        ({"twin": {"relays": {"of_ends_pulse": True}}}, 'Did you mean "off_ends_pulse"?'),
        ({"weather": "nowhere.epw"}, "nowhere.epw does not exist"),
        ({"start": "2026-03-08T02:30"}, "daylight saving"),
        ({"start": 5}, "start must be a date and time"),
        ({"duration": "500d"}, "at most 9600h"),
    ],
)
def test_mistake_is_explained_with_its_file_and_key(keys, message):
    with pytest.raises(InputError) as raised:
        scenario_from_dict({"start": "2026-06-21T10:00", "duration": "1h", **keys}, RIG, "day.toml")
    assert str(raised.value).startswith("day.toml: ") and message in str(raised.value)


@pytest.mark.parametrize("name", ["rig", "roof", "polar-trough", "eight-mirrors"])
def test_random_episodes_are_sound_and_survive_being_saved(name):
    site, kinds = example_site(name), set()
    for seed in range(40):
        tables = random_episode(site, seed, 7200)
        assert tomllib.loads(toml_text(tables)) == tables == random_episode(site, seed, 7200)
        kinds |= {event.kind for event in scenario_from_dict(tables, site).events}
    assert kinds >= {"kill", "jam", "freeze", "silence", "late", "noise", "unplug", "clock"}
