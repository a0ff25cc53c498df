"""All that one step does: the scheme's move, the walls, and the update of every path function."""

import sympy

from trcv.formulas.special import Select
from trcv.problems import Dynamics
from trcv.problems.observables import Observables, PathFunction
from trcv.schemes.layout import NoiseLayout
from trcv.schemes.step import STEP_END, STEP_SIZE, Scheme, StepSymbols, frozen_in_time
from trcv.schemes.tracking import crossings, dates, extremes, integrals, walls
from trcv.schemes.tracking.base import Ends, Tracker
from trcv.schemes.tracking.bridge import Bridges
from trcv.schemes.tracking.stopping import Stop


class System:
    """The simulated state is the model's states, and then the trackers. If paths stop, the last of those is 1 while
    a path runs, and 0 from then on.

    With ``frozen``, the scheme takes no derivative in time. With ``split``, this is the coarse step of a coupled pair.
    With ``refined``, the bridges follow the shape of formulas that are not linear.
    """

    def __init__(
        self, dynamics: Dynamics, observables: Observables, scheme: Scheme, frozen: bool, split: bool, refined: bool
    ) -> None:
        model = frozen_in_time(dynamics) if frozen else dynamics
        self.symbols = symbols = StepSymbols(model, scheme.outcomes(model), dynamics.time)
        self.next_state, self.payoff = scheme.next_state(symbols), observables.payoff
        self.trackers: list[Tracker] = []
        self.noise, self.layout = list(symbols.noise), NoiseLayout(symbols.outcomes)
        dated = [dates.date_number(function) for function in observables.path_functions if function.dated]
        # What changes from step to step, for all paths.
        self.clock = [dynamics.time, STEP_SIZE, STEP_END, *scheme.step_symbols, *dated]
        self.bridged = self.can_split = False
        self.coupled_bridge: list[sympy.Expr] = []  # the side and the loadings of the first uniform's bridge
        self.aim: list[sympy.Expr] = []  # see Stop.aim
        if observables.path_functions or dynamics.has_walls:
            self._watch(observables.path_functions, split, refined, observables.whole_law)

    def _watch(self, functions: tuple[PathFunction, ...], split: bool, refined: bool, whole_law: bool) -> None:
        symbols, moving = self.symbols, walls.still_moving(self.symbols)
        free = [
            symbols.let(moved if is_moving == 1 else Select(is_moving, moved, held))
            for is_moving, moved, held in zip(moving, self.next_state, symbols.unclamped, strict=True)
        ]
        folded = [walls.reflected(symbols, i, x) for i, x in enumerate(free)]
        bridges = Bridges(Ends(symbols, free, folded), moving, refined)
        self.next_state = [walls.absorbed(bridges, i, folded) for i in range(len(folded))]
        bridges.ends = Ends(symbols, free, self.next_state)

        if functions and functions[0].kind == "until":
            stop = Stop(functions[0], bridges)
            self.next_state, self.trackers = stop.states(self.next_state), stop.trackers(functions[1:])
            self.payoff, self.aim = stop.payoff(self.payoff, functions[1:]), stop.aim()
        else:
            self._track(functions, bridges, split, whole_law)

        self.bridged = bridges.in_use
        self.layout = NoiseLayout(symbols.outcomes, len(bridges.uniforms), midpoints=split)
        self.noise += bridges.uniforms.values()
        if split:
            self.noise += bridges.midpoints
        if first := bridges.first_sampled:
            self.coupled_bridge = [first.side, *first.loadings]

    def _track(self, functions: tuple[PathFunction, ...], bridges: Bridges, split: bool, whole_law: bool) -> None:
        conditions = []
        for function in functions:
            if function.dated:
                self.trackers.append(dates.on_dates(function, bridges.ends))
            elif function.kind in ("integral", "average"):
                self.trackers.append(integrals.integral(function, bridges.ends))
            elif function.kind in ("path_max", "path_min"):
                self.trackers.append(extremes.extreme(function, bridges))
            else:
                conditions.append(function)
        # Whatever else is drawn between the ends of a step would depend on the crossing, so that is drawn too.
        if not (bridges.uniforms or whole_law) and crossings.can_carry_survival(conditions, self.payoff):
            trackers, self.payoff = crossings.survival(conditions, self.payoff, bridges, split)
            self.trackers += trackers
            self.can_split = bridges.in_use
        else:
            self.trackers += [crossings.sampled_crossing(function, bridges, whole_law) for function in conditions]
