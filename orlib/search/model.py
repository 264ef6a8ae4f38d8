"""The public class `Model`: the integer program as cvxpy expressions, for analysts to extend."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, TypeVar

import cvxpy as cp
import numpy as np
import polars as pl
from cvxpy.reductions.solution import Solution as CvxpySolution

from orlib.errors import InputError, quoted, suggest
from orlib.model.clock import ClockTime, minutes_of
from orlib.model.day import Day
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholders import DECLARED
from orlib.search.annealing.local_search import LocalSearch
from orlib.search.bounding.reduction import everything
from orlib.search.optimum import ROUNDS
from orlib.search.problem import Picks, Problem
from orlib.search.program.formulation import OPEN, Formulation, start_if_cancelled
from orlib.search.program.scip import CUTTING, DIVING, GAP, Stage, attributes_of, unpack
from orlib.search.progress import Status
from orlib.search.race import Race
from orlib.search.solve import Solution, check_time_limit
from orlib.search.tasks import CANCELLED
from orlib.shown import Shown, heading_of

Value = TypeVar("Value")
_TOLERANCE = 1e-5
_LINEAR = "Use sums of starts, cancellations and penalties, each times a number."
_COMPARE = 'Compare an expression, as in model.start["A"] >= 600. Unpack a list with *.'


class _Named(dict[str, Value]):
    """A dictionary that answers an unknown name with the nearest one."""

    def __init__(self, what: str, items: dict[str, Value]) -> None:
        super().__init__(items)
        self._what = what

    def __missing__(self, name: object) -> Value:
        problem = f"The model has no {self._what} {quoted(str(name))}"
        raise InputError.of(problem, suggest(str(name), self))


class _Variable(cp.Variable):  # type: ignore[misc]
    """A variable that belongs to some `Model`, unlike one that an analyst has made."""

    @staticmethod
    def cast(other: Any) -> cp.Expression:
        """Return the other side of a sum or a comparison. A clock time becomes its minutes."""
        is_time = isinstance(other, ClockTime)
        return cp.Expression.cast(minutes_of(other, "The model") if is_time else other)

    cast_to_const = cast  # cvxpy knows it by both names.


class _ModelSolution(Solution):
    """A model's solution. If there is none, it is the standing schedule and not a fallback."""

    @property
    def remedies(self) -> list[str]:
        return ["Loosen an added constraint, or drop a rule."] * (self.status == "infeasible")


class Model(Shown):
    """The paper's integer program for a day, as cvxpy expressions that can be read and extended.

    Parameters
    ----------
    day
        The view of the day.

    Attributes
    ----------
    start
        By waiting case, its start in minutes from midnight. A cancelled case has its planned start.
        It can also be compared with a clock time, such as `"11:00"`.
    cancelled
        By waiting case, 1 if it is cancelled, and otherwise 0.
    penalties
        By stakeholder, their penalty before it is multiplied by their priority. A penalty may be
        limited from above, or minimised.
    total
        The penalties times their priorities, plus the cost of cancellations.
    constraints
        By rule, a list of its constraints. It is empty if no schedule could break the rule.
    objective
        What is minimised, which is `total` at first. Assign any linear expression to it.

    Examples
    --------
    >>> model = orlib.Model(day)
    >>> model.add(model.start["C01-03"] >= model.start["C01-08"] + 30)
    >>> model.solve().status
    'optimal'
    """

    def __init__(self, day: Day) -> None:
        self.day = day
        self._choice = choice = Problem(day, day.waiting, in_order=(), may_cancel=True)
        scope = everything(choice, {task: np.ones(len(task.starts), bool) for task in choice.tasks})
        self._formulation = formulation = Formulation(choice, scope, OPEN)
        program = formulation.matrix
        self._x = _Variable(len(program.cost), "x", **attributes_of(program))
        rows: list[int] = []
        variables: list[_Variable] = []

        def named(what: str, kind: str, figures: dict[str, int]) -> _Named[cp.Expression]:
            """Return a variable of its own for each of some figures of the program."""
            made = {name: _Variable(name=f"{kind}[{name}]") for name in figures}
            rows.extend(figures.values())
            variables.extend(made.values())
            return _Named(what, made)

        self.start = named("waiting case", "start", formulation.start)
        self.cancelled = named("waiting case", "cancelled", formulation.cancelled)
        self.penalties = named("stakeholder", "penalty", formulation.penalties)
        costs = [day.hospital.weight(who) * penalty for who, penalty in self.penalties.items()]
        count = cp.sum(cp.hstack([choice.fixed_cancellations, *self.cancelled.values()]))
        self.total: cp.Expression = cp.sum(cp.hstack(costs)) + choice.cancellation_cost * count
        self.objective: cp.Expression = self.total

        figures = program.factors[rows] @ self._x + program.constants[rows]
        self._definitions = [cp.hstack(variables) == figures, *self._rows("")]
        self.constraints = _Named("rule", {rule: self._rows(rule) for rule in RULES})
        self.added: list[cp.Constraint] = []
        """The constraints that `add` has been given. Remove one to take it back."""
        self._variables = {variable.id for variable in (self._x, *variables)}
        self._binding = [rule for rule, rows in self.constraints.items() if rows]
        self._made_of: list[Any] = []

    def _rows(self, rule: str) -> list[cp.Constraint]:
        """Return a rule's rows as constraints."""
        program = self._formulation.matrix
        rows, limits = program.matrix[program.rules == rule], program.limits[program.rules == rule]
        # cvxpy would drop a row without variables unchecked, even one that says 0 <= -1.
        is_impossible = (np.diff(rows.indptr) == 0).any() or (not rule and self._choice.concessions)
        never = [cp.sum(cp.hstack([*self.cancelled.values()])) <= -1] if is_impossible else []
        return [rows @ self._x <= limits, *never] if len(limits) else never

    def add(self, *constraints: cp.Constraint) -> None:
        """Add constraints to the model.

        Parameters
        ----------
        *constraints
            Linear cvxpy constraints on this model's expressions, and on any variables of your own.

        Raises
        ------
        InputError
            If one is not a linear constraint, or is about another model. None is then added.
        """
        for constraint in constraints:
            if not isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
                raise InputError.of(f"A {type(constraint).__name__} cannot be added", _COMPARE)
            self._check("The constraint", constraint.expr, constraint.is_dcp())
        self.added += constraints

    def add_cost(self, cost: cp.Expression) -> None:
        """Add a cost to the objective.

        Parameters
        ----------
        cost
            A linear expression. `cvxpy.pos` and `cvxpy.abs` of one will do too.

        Raises
        ------
        InputError
            If it is not linear, or is about another model.
        """
        self.objective = self.objective + self._as_a_cost(cost)

    def drop(self, rule: str) -> None:
        """Drop a rule's constraints. A solution still says where it breaks the rule.

        No case ever gets a start before it and its room can be ready.

        Parameters
        ----------
        rule
            One of the names in `constraints`.

        Raises
        ------
        InputError
            If there is no such rule.
        """
        self.constraints[rule].clear()

    def _as_a_cost(self, cost: Any) -> cp.Expression:
        """Return an expression to minimise, or raise `InputError`. A cvxpy objective will do."""
        if isinstance(cost, cp.Minimize | cp.Maximize):
            cost = -cost.expr if isinstance(cost, cp.Maximize) else cost.expr
        if not isinstance(cost, cp.Expression) or not cost.is_scalar():
            raise InputError.of("A cost has to be one cvxpy expression", _LINEAR)
        self._check("The cost", cost, cost.is_convex())
        return cost

    def _check(self, what: str, expression: cp.Expression, is_convex: bool) -> None:
        ours = (variable for variable in expression.variables() if isinstance(variable, _Variable))
        if any(variable.id not in self._variables for variable in ours):
            raise InputError.of(f"{what} is about another model", "Write it with this model's.")
        if not (is_convex and expression.is_pwl()):
            remedy = f'{_LINEAR} For "either or", add a boolean variable of your own.'
            raise InputError.of(f"{what} {quoted(str(expression))} is not linear", remedy)

    @property
    def _own_constraints(self) -> list[cp.Constraint]:
        return [*self._definitions, *chain.from_iterable(self.constraints.values())]

    @property
    def problem(self) -> cp.Problem:
        """The model as an ordinary cvxpy problem. After solving it yourself, call `solution`."""
        constraints = [*self._own_constraints, *self.added]
        key = [self.objective, *constraints]
        if [*map(id, key)] != [*map(id, self._made_of)]:
            self._problem = cp.Problem(cp.Minimize(self._as_a_cost(self.objective)), constraints)
            self._made_of = key
        return self._problem

    def solve(self, time_limit: float = 30) -> Solution:
        """Solve the model on SCIP. Ctrl-C ends the search with the best schedule so far.

        Parameters
        ----------
        time_limit
            The most seconds to search for.

        Returns
        -------
        Solution
            The schedule and its `status`. If that is `"infeasible"` or `"unknown"`, nothing is
            relaxed, and the schedule is the one that stands.

        Raises
        ------
        InputError
            If the time limit is not above 0, or if the model would gain from a higher penalty.
        """
        check_time_limit(time_limit)
        problem, annealing = self.problem, LocalSearch(self._choice)
        began = time.perf_counter()
        # A good schedule spares SCIP most of its work, if it happens to meet what was added.
        for iterations, (temperature, _), _ in ROUNDS[:3]:
            for _ in annealing.cool(iterations, temperature, began + time_limit / 4):
                pass
        known = self._value_of(annealing.best)
        race = Race(problem, known - GAP, began + time_limit)
        diving, cutting = (t._replace(has_heuristics=known == math.inf) for t in (DIVING, CUTTING))
        with suppress(KeyboardInterrupt):
            for _ in race.listen_until(race.start(diving).done):
                if race.is_proven:
                    break
                if Stage.HARD in race.stages and len(race.searches) == 1:
                    race.start(cutting)
        race.end()
        picks = annealing.best if known < math.inf else None
        if race.best is not None:
            unpack(problem, race.best)
            picks = self._formulation.read(self._x.value)
        return self._result(picks, race.is_proven, min(max(race.bound, 0), race.limit), began)

    def solution(self) -> Solution:
        """Return the schedule that `problem` was solved to, by whichever solver.

        Returns
        -------
        Solution
            The schedule, as `solve` gives it.

        Raises
        ------
        InputError
            If `problem` has not been solved since the model was last changed.
        """
        if (status := self.problem.status) is None:
            remedy = "Call model.problem.solve() first."
            raise InputError.of("The model has not been solved", remedy)
        has_one = status in cp.settings.SOLUTION_PRESENT and self._x.value is not None
        picks = self._formulation.read(self._x.value) if has_one else None
        is_proven = status == cp.OPTIMAL or status in cp.settings.INF_OR_UNB
        seconds = getattr(self.problem.solver_stats, "solve_time", None) or 0
        return self._result(picks, is_proven, None, time.perf_counter() - seconds)

    def _value_of(self, picks: Picks) -> float:
        """Return the objective of a schedule by the scorer, or infinity if it is not allowed."""
        score = self._choice.score(picks)
        for task in self._choice.tasks:
            start = score.starts[task.op.id]
            self.start[task.op.id].value = start_if_cancelled(task) if start is None else start
            self.cancelled[task.op.id].value = int(start is None)
        for who, penalty in score.penalties.items():
            self.penalties[who].value = penalty
        value = self.problem.objective.value
        is_allowed = (
            not self._choice.concessions
            and {clash.rule for clash in score.clashes} <= self._dropped
            and all(c.expr.value is not None and c.value(_TOLERANCE) for c in self.added)
        )
        return float(value) if is_allowed and value is not None else math.inf

    @property
    def _dropped(self) -> set[str]:
        return {rule for rule in self._binding if not self.constraints.get(rule)}

    def _settled(self, picks: Picks) -> Picks:
        """Return a schedule that is as good, in which no case can be nearer its announced start."""
        value = self._value_of(picks) + _TOLERANCE
        if not self._dropped:
            settled = LocalSearch(self._choice).settled(picks)[0]
            if self._value_of(settled) <= value:
                return settled
        for n, task in [*enumerate(self._choice.tasks)] * 2:
            by_movement = np.argsort(task.movement, kind="stable").tolist()
            nearer = [] if picks[n] == CANCELLED else by_movement[: by_movement.index(picks[n])]
            tries = ([*picks[:n], pick, *picks[n + 1 :]] for pick in nearer)
            picks = next((other for other in tries if self._value_of(other) <= value), picks)
        return picks

    def _result(
        self, picks: Picks | None, is_proven: bool, bound: float | None, began: float
    ) -> Solution:
        """Return a schedule as a `Solution`, and leave every variable with its value in that."""
        problem, day, starts = self.problem, self.day, self.day.standing
        notes: tuple[str, ...] = ()
        status: Status = "infeasible" if is_proven else "unknown"
        if picks is None:
            problem.unpack(CvxpySolution(cp.INFEASIBLE, math.inf, {}, {}, {}))
            bound = None
        else:
            claimed = problem.objective.value
            if self._value_of(picks) > claimed + 100 * _TOLERANCE and "room" not in self._dropped:
                remedy = "Limit a penalty only from above, and do not maximise it."
                raise InputError.of("The model gains from a penalty that no schedule has", remedy)
            picks = self._settled(picks)
            starts = self._choice.score(picks).starts
            status = "optimal" if is_proven else "feasible"
            self._fill_in(picks)
            values = {variable.id: variable.value for variable in problem.variables()}
            word = cp.OPTIMAL if is_proven else cp.OPTIMAL_INACCURATE
            problem.unpack(CvxpySolution(word, problem.objective.value, values, {}, {}))
            bound = problem.value if is_proven else bound
            if self.objective is not self.total:
                own = f"Your own objective comes to {problem.value:.2f}, and is what was minimised."
                bound, notes = None, (f"{own} The total is only orlib's own costs.",)
        seconds, concessions = time.perf_counter() - began, tuple(self._choice.concessions)
        rooms = frozenset(day.rooms)
        return _ModelSolution(day, starts, rooms, status, bound, seconds, False, concessions, notes)

    def _fill_in(self, picks: Picks) -> None:
        """Give the program's own variables the values that go with a schedule."""
        self._value_of(picks)
        named = (*self.start.values(), *self.cancelled.values())
        fixed = [cp.hstack(named) == [variable.value for variable in named]] if named else []
        least = cp.Minimize(cp.sum(cp.hstack([*self.penalties.values()])))
        cp.Problem(least, self._own_constraints + fixed).solve(cp.HIGHS)
        self._value_of(picks)

    def _parts(self) -> Iterator[tuple[str, str, str, int]]:
        for name, rule in RULES.items():
            yield "rule", name, rule.equations, sum(c.size for c in self.constraints.get(name, ()))
        yield "rule", "added", "", sum(constraint.size for constraint in self.added)
        for who in DECLARED:
            row = self._formulation.penalties[who.name]
            yield "penalty", who.name, who.equations, self._formulation.matrix.factors[[row]].nnz

    def to_frame(self) -> pl.DataFrame:
        """Return a row for each rule and penalty, with the paper's equations and a size.

        The size of a rule is its number of rows, and that of a penalty its number of variables.
        """
        return pl.DataFrame([*self._parts()], ["kind", "name", "equations", "size"], orient="row")

    def to_dict(self) -> dict[str, Any]:
        """Return the model's day, its number of variables, and the rows of `to_frame`."""
        parts = self.to_frame().to_dicts()
        return {**heading_of(self.day), "variables": self._x.size, "parts": parts}
