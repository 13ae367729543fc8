"""The suite's outcomes as JUnit XML."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from firmware_sim.conformance.evidence import FILES
from firmware_sim.conformance.suite import Outcome
from heliotilt.errors import InputError

SUITE = "heliotilt.conformance"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def start_junit(path: Path) -> None:
    """An earlier run's file must not pass for that of one that never ends. A bad folder shows now, too."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        path.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def write_junit(path: Path, outcomes: Sequence[Outcome]) -> None:
    results = [outcome.result for outcome in outcomes]
    counts = {"tests": len(results), "failures": results.count("failed"), "skipped": results.count("skipped")}
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", {key: str(count) for key, count in counts.items()}, name=SUITE)
    suite.attrib |= {"errors": "0", "time": f"{sum(outcome.took for outcome in outcomes):.3f}"}
    for outcome in outcomes:
        case = SubElement(suite, "testcase", classname=SUITE, name=outcome.name, time=f"{outcome.took:.3f}")
        if outcome.skipped:
            SubElement(case, "skipped", message=outcome.skipped)
        elif outcome.violations:
            _add_failure(case, outcome)
    indent(root)
    try:
        ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def _add_failure(case: Element, outcome: Outcome) -> None:
    lines = [f"{each.kind}: {each.message}" for each in outcome.violations]
    lines += [f"Replay: {outcome.replay}"] if outcome.replay else []
    lines = [_NOT_XML.sub("\ufffd", line) for line in lines]
    failure = SubElement(case, "failure", type=outcome.violations[0].kind, message=lines[0])
    failure.text = "\n".join(lines)
    if outcome.evidence:
        # Jenkins and GitLab show the files that are named in this way.
        files = (outcome.evidence / name for name in FILES)
        attached = "\n".join(f"[[ATTACHMENT|{file}]]" for file in files if file.exists())
        SubElement(case, "system-out").text = _NOT_XML.sub("\ufffd", attached)
