"""Following a program through every way in which its comparisons of unknown numbers can come out.

A *literal* says that one sum is at least 0, or that it is not. `Facts` are a set of literals, as the bits of an
integer: a convex region of inputs. Where the facts leave a comparison open, the program is followed both ways, each
with one more fact. So the ways always cover the region, and z3 is trusted only to say that a way is impossible.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import z3

from harness import Protocol

from .points import Automaton, Facts
from .unknowns import Linear, Terms, Unfollowable, ask

GUESSES = 2**12
"""Small random inputs, among which ties are common. They are the first examples, and save time only."""
MAX_COMPARISONS = 200
"""In one step. One with more is taken to loop for as long as an unknown says."""


def value_at(terms: Terms, point: list[int]) -> int:
    """What a sum is where the unknowns have these values."""
    return sum(map(operator.mul, terms, [*point, 1]))


class Fork:
    """A comparison in the tree of a function's runs. Each literal run so far leads to a fork, or to `(value,)`."""

    __slots__ = ("literal", "ways")

    def __init__(self, literal: int) -> None:
        self.literal = literal
        self.ways: dict[int, Any] = {}


class Solver:
    """Knows which facts about a few unknown integers can hold together.

    Literals 2n and 2n + 1 deny each other. Most questions are answered without z3: yes by an *example*, which is an
    input that was guessed or that z3 found before; or no by a *conflict*, literals that it found cannot all hold.
    """

    def __init__(self, count: int) -> None:
        self.context = z3.Context()
        self.variables = [z3.Int(f"u{number}", self.context) for number in range(count)]
        self.sums: list[Terms] = []
        """Of each literal, the sum that it says is at least 0."""
        self._z3 = z3.SimpleSolver(ctx=self.context)
        self._literals: dict[Terms, int] = {}
        self._formulas: list[Any] = []
        self._by_id: dict[int, int] = {}
        random = np.random.default_rng(0)
        self._guesses = random.integers(0, 2 ** random.integers(1, 6, (GUESSES, count)))
        self._examples: list[list[int]] = []
        self._holds_in: list[int] = []
        """Of each literal, its examples, as bits."""
        self._some_examples: dict[Facts, int] = {}
        """The same for facts, as they were when last looked up."""
        self._conflicts: list[list[Facts]] = []
        """Of each literal, those that it is part of."""
        self._settled: dict[Facts, dict[int, int | None]] = defaultdict(dict)
        self._common: dict[tuple[Facts, Facts], Facts] = {}
        self._trees: dict[Hashable, Fork] = {}

    def assume(self, facts: Facts, numbers: Iterable[Any]) -> Facts | None:
        """The facts, and that none of these numbers is negative; `None` if that cannot be."""
        for number in numbers:
            if isinstance(number, Linear):
                literal = self._literal(number.terms)
                forced = self._forced(facts, literal)
                if forced is None:
                    facts |= 1 << literal
                elif forced != literal:
                    return None
            elif number < 0:
                return None
        return facts

    def branches(self, key: Hashable, function: Callable[[], Any], facts: Facts) -> list[tuple[Any, Facts]]:
        """What the function can return, each with the facts under which it does. Its runs are kept under the `key`."""
        root = self._trees.get(key)
        if root is None:
            root = self._trees[key] = Fork(-1)
        return self._leaves(root, function, root, -1, facts)

    def _leaves(
        self, root: Fork, function: Callable[[], Any], fork: Fork, way: int, facts: Facts
    ) -> list[tuple[Any, Facts]]:
        """Those down one way from a fork. A comparison after which both ways give the same adds no fact."""
        while True:
            if way not in fork.ways:
                self._grow(root, function, facts)
            then = fork.ways[way]
            if not isinstance(then, Fork):
                return [(then[0], facts)]
            fork = then
            forced = self._forced(facts, fork.literal)
            if forced is None:
                break
            way = forced
        one = self._leaves(root, function, fork, fork.literal, facts | 1 << fork.literal)
        other = self._leaves(root, function, fork, fork.literal ^ 1, facts | 1 << (fork.literal ^ 1))
        if len(one) == len(other) == 1 and one[0][0] == other[0][0]:
            return [(one[0][0], facts)]
        return one + other

    def common(self, one: Facts, other: Facts) -> Facts:
        """The facts of either that also follow from the rest. They hold wherever `one` does, or the `other`."""
        if (one, other) not in self._common:
            kept = [way for way in self.literals(one & ~other) if self._forced(other, way) == way]
            if len(kept) == (one & ~other).bit_count():
                return self._common.setdefault((one, other), one)
            kept += [way for way in self.literals(other & ~one) if self._forced(one, way) == way]
            self._common[one, other] = one & other | sum(1 << way for way in kept)
        return self._common[one, other]

    def literals(self, facts: Facts) -> list[int]:
        """The numbers of those in the facts."""
        found = []
        while facts:
            found.append(facts.bit_length() - 1)
            facts ^= 1 << found[-1]
        return found

    def example(self, facts: Facts, formulas: Sequence[Any] = (), wanted: Sequence[Any] = ()) -> list[int] | None:
        """Values of the unknowns, or of the `wanted` variables, for which the facts and these `formulas` hold."""
        assumed = [*(self._formulas[literal] for literal in self.literals(facts)), *formulas]
        # `Solver.check` takes longer to look at its arguments than z3 takes to answer.
        array = (z3.Ast * len(assumed))(*(formula.ast for formula in assumed))
        verdict = z3.Z3_solver_check_assumptions(self.context.ref(), self._z3.solver, len(assumed), array)
        if verdict == z3.Z3_L_FALSE:
            return None
        if verdict != z3.Z3_L_TRUE:
            raise Unfollowable(f"a comparison that z3 could not decide ({self._z3.reason_unknown()})")
        model = self._z3.model()
        return [model.eval(variable, model_completion=True).as_long() for variable in wanted or self.variables]

    def _grow(self, root: Fork, function: Callable[[], Any], facts: Facts) -> None:
        """Run the function once, on a way that the facts allow, and add that way to its tree."""
        fork = root
        way = -1
        comparisons = 0

        def answer(terms: Terms) -> bool:
            nonlocal fork, way, facts, comparisons
            comparisons += 1
            if comparisons > MAX_COMPARISONS:
                raise Unfollowable("a loop whose length depends on a gap or time")
            literal = self._literal(terms)
            if way not in fork.ways:
                fork.ways[way] = Fork(literal)
            fork = fork.ways[way]
            forced = self._forced(facts, literal)
            way = literal if forced is None else forced
            if forced is None:
                facts |= 1 << literal
            return way == literal

        value = ask(function, answer)
        fork.ways[way] = (value,)

    def _literal(self, terms: Terms) -> int:
        """The one that says that this sum is at least 0."""
        if terms not in self._literals:
            denial = (*map(operator.neg, terms[:-1]), -terms[-1] - 1)
            parts = [term * variable for term, variable in zip(terms, self.variables, strict=False) if term]
            said = z3.Sum(parts) >= -terms[-1]
            for own, formula in [(terms, said), (denial, z3.Not(said))]:
                self._literals[own] = self._by_id[formula.get_id()] = len(self.sums)
                self.sums.append(own)
                self._formulas.append(formula)
                self._conflicts.append([])
                guessed = self._guesses @ own[:-1] >= -own[-1]
                holds = np.append(guessed, [value_at(own, point) >= 0 for point in self._examples]).astype(bool)
                self._holds_in.append(int.from_bytes(np.packbits(holds, bitorder="little").tobytes(), "little"))
        return self._literals[terms]

    def _forced(self, facts: Facts, literal: int) -> int | None:
        """The literal or its denial, if the facts imply it."""
        settled = self._settled[facts]
        if literal not in settled:
            forced = None
            if not self._can_hold(facts, literal ^ 1):
                forced = literal
            elif not self._can_hold(facts, literal):
                forced = literal ^ 1
            settled[literal] = forced
        return settled[literal]

    def _examples_of(self, facts: Facts, literals: list[int]) -> int:
        examples = (1 << GUESSES + len(self._examples)) - 1
        for one in literals:
            examples &= self._holds_in[one]
        self._some_examples[facts] = examples
        return examples

    def _can_hold(self, facts: Facts, literal: int) -> bool:
        if facts >> (literal ^ 1) & 1:
            return False
        if facts not in self._some_examples:
            self._examples_of(facts, self.literals(facts))
        if self._some_examples[facts] & self._holds_in[literal]:
            return True
        facts |= 1 << literal
        for conflict in self._conflicts[literal]:
            if conflict & facts == conflict:
                return False
        literals = self.literals(facts)
        if self._examples_of(facts, literals):
            return True
        point = self.example(facts)
        if point is None:
            conflict = sum({1 << self._by_id[formula.get_id()] for formula in self._z3.unsat_core()})
            for one in self.literals(conflict):
                self._conflicts[one].append(conflict)
            return False
        for one in range(0, len(self.sums), 2):
            holding = one if value_at(self.sums[one], point) >= 0 else one ^ 1
            self._holds_in[holding] |= 1 << GUESSES + len(self._examples)
        self._examples.append(point)
        return True


class SymbolicAutomaton(Automaton):
    """The points of threads whose numbers are unknown. An access may be followed by several, under different facts."""

    shortcuts = True

    def __init__(self, protocol: Protocol, addresses: list[Hashable], solver: Solver) -> None:
        super().__init__(protocol, addresses)
        self.solver = solver

    def branches(self, key: Hashable, function: Callable[[], Any], facts: Facts) -> list[tuple[Any, Facts]]:
        return self.solver.branches((self, key), function, facts)
