"""Changing a site file's text, and saving it."""

import copy
import os
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliotilt.errors import InputError
from heliotilt.site.editing import edited, put
from heliotilt.site.stored import ChangedMeanwhile, StoredSite
from heliotilt.site.template import example_text

ODD = '''\
#:schema ./site.schema.json
format=1
prices.energy = 0.30 # dotted
storage = {daily_load_kwh=3.0,usable_kwh=4}

  [ site ]   # indented
  name = 'a # b = [c'
  weather = """
[not.a.table]
x = 1"""
  horizon = [
    [90, 12],  # the barn ]
    [270, 1_5],
  ]

[array."süd.west".panel]
width = 1e0
cell.voc = 0.60

# About the axis.
[axis.flap]
min = -10

# [web]
# listen = "127.0.0.1:8080"

[array."süd.west".mirror.front]
length = 2'''


def changed(text, **changes):
    tables = tomllib.loads(text)
    for key, value in changes.items():
        put(tables, tuple(key.split("__")), value)
    return edited(text, tables)


def test_a_change_keeps_the_spelling_of_all_else():
    assert changed(ODD, prices__energy=0.25) == ODD.replace("0.30", "0.25")
    assert changed(ODD, storage__usable_kwh=5) == ODD.replace("usable_kwh=4", "usable_kwh=5")
    assert changed(ODD, prices__mirror=9) == ODD.replace("dotted\n", "dotted\nprices.mirror = 9\n")


def test_a_new_key_goes_above_the_comments_that_follow_its_table():
    assert changed(ODD, axis__flap__max=60) == ODD.replace("min = -10\n", "min = -10\nmax = 60\n")


def test_removing_a_table_keeps_every_comment():
    assert changed(ODD, axis=None) == ODD.replace("[axis.flap]\nmin = -10\n", "")


def keys_of(tables, above=()):
    for name, value in tables.items():
        yield (*above, name)
        yield from keys_of(value, (*above, name)) if isinstance(value, dict) else ()


VALUES = st.none() | st.integers() | st.text() | st.just({"a": 1, "b c": {"d": [0.5]}})


@settings(max_examples=50)
@given(st.data(), st.sampled_from([ODD, example_text("rig"), ""]))
def test_any_changes_are_read_back_by_tomllib_and_lose_no_comment(data, text):
    tables = tomllib.loads(text)
    for _ in range(3):
        key = data.draw(st.sampled_from([("site",), *keys_of(tables)])) + data.draw(
            st.sampled_from([(), ("n.w",)])
        )
        put(tables, key, copy.deepcopy(data.draw(VALUES)))
    result = edited(text, tables)
    assert tomllib.loads(result) == tables
    assert all(line in result for line in text.splitlines() if line.startswith("#"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_saving_keeps_the_encoding_and_line_ends(tmp_path, encoding, ending):
    text = example_text("booster").replace("\n", ending).replace(f"[site]{ending}", "[site]\r\n")
    text = text.replace("width = 2.0", "width\u00a0= 2.0")
    (path := tmp_path / "site.toml").write_bytes(text.encode(encoding))
    file = StoredSite(path)
    assert file.save(file.tables) is None and list(tmp_path.iterdir()) == [path]
    kept = file.save(file.tables | {"site": file.tables["site"] | {"latitude": 40}})
    assert path.read_bytes() == text.replace("39.23", "40").encode(encoding)
    assert kept.read_bytes() == text.encode(encoding)


def test_every_old_file_is_kept_and_a_link_and_its_rights_stay(tmp_path):
    (true := tmp_path / "true.toml").write_text("a = 0\n")
    true.chmod(0o600)
    (link := tmp_path / "site.toml").symlink_to(true)
    file = StoredSite(link)
    kept = [file.save({"a": number}) for number in (1, 2)]
    assert [each.read_text() for each in (*kept, true)] == ["a = 0\n", "a = 1\n", "a = 2\n"]
    assert link.is_symlink() and {each.stat().st_mode & 0o777 for each in (*kept, true)} == {0o600}


@pytest.mark.parametrize("before", ["a = 1\n", None])
def test_a_file_that_changed_or_appeared_meanwhile_is_not_overwritten(tmp_path, before):
    path = tmp_path / "site.toml"
    before and path.write_text(before)
    file = StoredSite(path)
    path.write_text("a = 2\n")
    with pytest.raises(ChangedMeanwhile):
        file.save({"format": 1})
    assert path.read_text() == "a = 2\n"


def test_a_full_disk_leaves_the_file_as_it_was(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, os.strerror(28))

    (path := tmp_path / "site.toml").write_text("a = 1\n")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        StoredSite(path).save({"a": 2})
    assert path.read_text() == "a = 1\n" and list(tmp_path.iterdir()) == [path]
