"""Change the gate and fault detection in one small way at a time, and list the changes that no test notices.

Run it as `.venv/bin/python scripts/mutate.py [MODULE...]`. It exits 1 if a mutant of the gate survives with
no explanation below, or if too many of fault detection do. Mutants live only in a forked process's memory, so
a checkout that drives motors is never edited.
"""

import ast
import copy
import importlib.util
import os
import signal
import sys
from collections.abc import Iterator
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT))

# What the mutated modules import is imported once here, and not in every fork.
import drivers.capabilities  # noqa: E402, F401
import heliotilt.linkage  # noqa: E402, F401
import tests.support  # noqa: E402, F401

TESTS = ROOT / "tests/controller/safety"
GATE = ("controller.safety", "controller.faults", "controller.commands")
DETECTION = tuple(f"controller.control.{name}" for name in ("symptoms", "stalls", "feedback"))
GATE_TESTS = [TESTS / f"test_{name}.py" for name in ("holds", "faults", "commands", "counted")]
DETECTION_TESTS = [TESTS / "test_detection.py"]
# Detection is full of margins, where one more second or reading changes no verdict.
LEAST_SHARE_OF_DETECTION = 0.7
LONGEST_RUN = 30
SWAPS = {
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.BitOr: [ast.BitAnd],
}
FOR_THE_TYPE_CHECKER = "Equivalent: the dropped test only tells mypy what an earlier one has made sure of."
# By a piece of the change as it is printed.
EXPLAINED = {
    "guard.manual and (now >=": "Equivalent: it only saves clearing manual targets when there are none.",
    "-inf -> inf": "Equivalent: manual_until is read only once a move has set it.",
    "command.axis or '' ->": "Equivalent: neither None nor '' is the name of an axis.",
    "command.angle is not None -> command.action == 'move'": FOR_THE_TYPE_CHECKER,
    "axis.motor and axis.motor.up is None ->": FOR_THE_TYPE_CHECKER,
    "-> drive is not None and axis.sensor.device != drive": FOR_THE_TYPE_CHECKER,
    "order.target is None -> position_allowed(order, age, axis) is None": FOR_THE_TYPE_CHECKER,
    "-> (order.target - angle) / direction": "Equivalent: a direction is 1 or -1.",
}


def variants(node: ast.AST) -> Iterator[ast.AST]:
    """What could stand in this node's place."""
    if isinstance(node, ast.Compare):
        for index, operator in enumerate(node.ops):
            for other in SWAPS[type(operator)]:
                yield ast.Compare(
                    node.left, [*node.ops[:index], other(), *node.ops[index + 1 :]], node.comparators
                )
    elif isinstance(node, ast.BinOp):
        yield from (ast.BinOp(node.left, other(), node.right) for other in SWAPS.get(type(node.op), []))
    elif isinstance(node, ast.BoolOp):
        for index in range(len(node.values)):
            rest = node.values[:index] + node.values[index + 1 :]
            yield ast.BoolOp(node.op, rest) if len(rest) > 1 else rest[0]
    elif isinstance(node, ast.UnaryOp):
        yield node.operand
    elif isinstance(node, ast.IfExp):
        yield from (node.body, node.orelse)
    elif isinstance(node, ast.If):
        yield from (ast.If(ast.Constant(always), node.body, node.orelse) for always in (True, False))
    elif isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        yield ast.Constant(not node.value if isinstance(node.value, bool) else node.value + 1)
    elif isinstance(node, ast.Call) and ast.unparse(node.func) == "replace":
        fewer = ([other for other in node.keywords if other is not keyword] for keyword in node.keywords)
        yield from (ast.Call(node.func, node.args, keywords) for keywords in fewer)


def mutants(tree: ast.Module) -> Iterator[tuple[int, str, ast.Module]]:
    hints = (getattr(node, name, None) for node in ast.walk(tree) for name in ("annotation", "returns"))
    in_annotations = {inner for hint in hints if hint for inner in ast.walk(hint)}
    for node in ast.walk(tree):
        for variant in variants(node) if node not in in_annotations else ():
            before, after = (ast.unparse(each).partition("\n")[0] for each in (node, variant))
            mutant = copy.deepcopy(tree, {id(node): variant})
            yield getattr(node, "lineno", 0), f"{before} -> {after}", ast.fix_missing_locations(mutant)


def passes_the_tests(name: str, tree: ast.Module) -> bool:
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    try:
        signal.alarm(LONGEST_RUN)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        spec = importlib.util.find_spec(name)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        exec(compile(tree, spec.origin, "exec"), vars(module))
        files = map(str, GATE_TESTS if name in GATE else DETECTION_TESTS)
        os._exit(
            pytest.main(
                ["-xq", "--noconftest", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", *files]
            )
        )
    finally:
        os._exit(1)


def explanation(change: str) -> str | None:
    return next((why for piece, why in EXPLAINED.items() if piece in change), None)


def try_module(name: str) -> tuple[int, list[str]]:
    """Print its survivors. Returns how many mutants it has, and the changes that survived."""
    tree = ast.parse(Path(importlib.util.find_spec(name).origin).read_text(encoding="utf-8"))
    if not passes_the_tests(name, tree):
        sys.exit(f"The tests of {name} fail with no mutation.")
    tried = [(line, change, passes_the_tests(name, mutant)) for line, change, mutant in mutants(tree)]
    survivors = sorted((line, change) for line, change, survived in tried if survived)
    print(f"{name}: {len(tried)} mutants, {len(tried) - len(survivors)} killed", flush=True)
    for line, change in survivors:
        why = f"\n      {explanation(change) or 'NOT EXPLAINED'}" if name in GATE else ""
        print(f"  line {line}: {change}{why}", flush=True)
    return len(tried), [change for _, change in survivors]


def main() -> int:
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    results = {name: try_module(name) for name in sys.argv[1:] or (*GATE, *DETECTION)}
    unexplained = any(explanation(c) is None for name in GATE for c in results.get(name, (0, []))[1])
    detection = [results[name] for name in DETECTION if name in results]
    survived, tried = sum(len(changes) for _, changes in detection), sum(count for count, _ in detection)
    return int(unexplained or survived > (1 - LEAST_SHARE_OF_DETECTION) * tried)


if __name__ == "__main__":
    sys.exit(main())
