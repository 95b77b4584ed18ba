"""The mutants of a module, made by cosmic-ray's operators."""

import ast
import difflib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator

# The slips that give a wrong figure. Most of cosmic-ray's other operators, such as + to <<, give only a crash.
_BINARY = ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "Pow_Mul", "Mod_Mul", "BitAnd_BitOr", "BitOr_BitAnd")
_COMPARISONS = ("Lt_GtE", "LtE_Gt", "Gt_LtE", "GtE_Lt", "Eq_NotEq", "NotEq_Eq", "Is_IsNot", "IsNot_Is")
_OPERATORS = (
    *(f"ReplaceBinaryOperator_{change}" for change in _BINARY),
    *(f"ReplaceComparisonOperator_{change}" for change in _COMPARISONS),
    *(f"ReplaceUnaryOperator_Delete_{sign}" for sign in ("USub", "Invert", "Not")),
    "ReplaceAndWithOr",
    "ReplaceOrWithAnd",
    "ReplaceTrueWithFalse",
    "ReplaceFalseWithTrue",
    "NumberReplacer",
)


@dataclass(frozen=True)
class Mutant:
    path: Path
    source: str
    line: int
    before: str
    after: str


def mutants_of(path: Path) -> list[Mutant]:
    """In the order of their lines. A change to an annotation or a decorator changes no figure, and is left out."""
    original = path.read_text(encoding="utf-8")
    behaviour = _behaviour(original)
    mutants = [_described(path, original, source) for source in _mutated(original) if _behaviour(source) != behaviour]
    return sorted(mutants, key=lambda mutant: mutant.line)


def _mutated(source: str) -> Iterator[str]:
    for name in _OPERATORS:
        operator = get_operator(f"core/{name}")()
        # A number has two mutants, one more and one less. The first will do.
        for occurrence in count(step=2 if name == "NumberReplacer" else 1):
            mutated = mutate_code(source, operator, occurrence)
            if mutated is None:
                break
            yield mutated


def _behaviour(source: str) -> str:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        for field in ("annotation", "returns", "decorator_list"):
            if hasattr(node, field):
                setattr(node, field, None)
    return ast.dump(tree)


def _described(path: Path, original: str, source: str) -> Mutant:
    before, after = original.splitlines(), source.splitlines()
    changes = difflib.SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
    _, start, end, new_start, new_end = next(change for change in changes if change[0] != "equal")
    return Mutant(
        path=path,
        source=source,
        line=start + 1,
        before=" ".join(line.strip() for line in before[start:end]),
        after=" ".join(line.strip() for line in after[new_start:new_end]),
    )
