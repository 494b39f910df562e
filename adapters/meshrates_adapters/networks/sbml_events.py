"""Events that depend on time alone, played through in advance to give parameters that step."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import libsbml
from libsbml import ASTNode, Model

from meshrates.formats.interface import Law, Number, laws
from meshrates_adapters.networks.sbml_document import Unsupported, refusal
from meshrates_adapters.networks.sbml_time import TIME, stepped, steps_of, switch_times, value_at

_MOST_FIRINGS = 1000  # an event that sets its own next time never ends


def event_name(event: libsbml.Event) -> str:
    return f"the event '{event.getId() or event.getName()}'".removesuffix(" ''")


def events_by_target(model: Model) -> dict[str, list[libsbml.Event]]:
    targets: dict[str, list[libsbml.Event]] = {}
    for event in model.getListOfEvents():
        for assignment in event.getListOfEventAssignments():
            targets.setdefault(assignment.getVariable(), []).append(event)
    return targets


@dataclass(frozen=True, eq=False)
class _Event:
    source: libsbml.Event
    trigger: Law
    delay: Law
    assignments: dict[str, Law]


class Schedule:
    """The course of one id that events set, and of all those on which it depends.

    `read` gives a formula with such ids and `TIME` as symbols, and `initial` their first values.
    """

    def __init__(
        self,
        name: str,
        targets: Mapping[str, list[libsbml.Event]],
        read: Callable[[ASTNode, str], Law],
        initial: Callable[[str], float],
    ) -> None:
        self._targets, self._read = targets, read
        self.names = [name]
        self._events: list[_Event] = []
        for target in self.names:  # which grows as formulas are read
            for event in targets[target]:
                self._add(event, target)
        self._state = {target: initial(target) for target in self.names}
        self._held = {event: event.source.getTrigger().getInitialValue() for event in self._events}
        self._pending: list[tuple[float, _Event, dict[str, Law]]] = []
        self._firings = 0

    def _add(self, source: libsbml.Event, target: str) -> None:
        event = next((known for known in self._events if known.source == source), None)
        if event is None:
            trigger = self._formula(source.getTrigger(), source)
            delay = self._formula(source.getDelay(), source) if source.isSetDelay() else Number(0.0)
            self._events.append(event := _Event(source, trigger, delay, {}))
        event.assignments[target] = self._formula(source.getEventAssignment(target), source)

    def _formula(self, part: libsbml.SBase | None, event: libsbml.Event) -> Law:
        law = self._read(None if part is None else part.getMath(), event_name(event))
        for name in laws.symbols(law):
            if name not in (TIME, *self._targets):
                raise refusal(
                    f"{event_name(event)}, which depends on {name},", "Give it a fixed time."
                )
            if name not in (TIME, *self.names):
                self.names.append(name)
        return law

    def course(self) -> Law:
        """The values of the id, by time in the file's unit."""
        name, time, values = self.names[0], 0.0, {}
        while time < math.inf:
            # time >= 5 holds at 5, and time > 5 only just after it.
            for just_after in (False, True):
                while due := self._due(time, just_after):
                    self._fire(due, time)
            values[time] = self._state[name]
            times = [t for event in self._events for t in switch_times(self._now(event.trigger))]
            times += [entry[0] for entry in self._pending]
            time = min((later for later in times if later > time), default=math.inf)
        return steps_of(name, values)

    def _now(self, law: Law) -> Law:
        return laws.substitute(law, {name: Number(value) for name, value in self._state.items()})

    def _value(self, law: Law, event: _Event, time: float) -> float:
        if not math.isfinite(value := value_at(self._now(law), time)):
            raise Unsupported(f"{event_name(event.source)} has no finite value. Correct it.")
        return value

    def _holds(self, event: _Event, time: float, just_after: bool) -> bool:
        trigger = self._now(event.trigger)
        if laws.symbols(steps := stepped(trigger)):
            raise refusal(
                f"{event_name(event.source)}, whose trigger is not linear in time,",
                "Give it a fixed time.",
            )
        return bool(value_at(steps if just_after else trigger, time))

    def _due(self, time: float, just_after: bool) -> list[tuple[_Event, dict[str, Law]]]:
        """Queue the events whose triggers turn true, and take those whose time has come."""
        for event in self._events:
            holds = self._holds(event, time, just_after)
            if holds and not self._held[event]:
                self._queue(event, time)
            elif not (holds or event.source.getTrigger().getPersistent()):
                self._pending = [entry for entry in self._pending if entry[1] is not event]
            self._held[event] = holds
        due = [(event, values) for when, event, values in self._pending if when <= time]
        self._pending = [entry for entry in self._pending if entry[0] > time]
        return due

    def _queue(self, event: _Event, time: float) -> None:
        self._firings += 1
        if self._firings > _MOST_FIRINGS:
            raise refusal(
                f"{event_name(event.source)}, which recurs without end,", "Give it an end."
            )
        if (delay := self._value(event.delay, event, time)) < 0:
            raise Unsupported(f"{event_name(event.source)} has a negative delay. Correct it.")
        values = event.assignments
        if event.source.getUseValuesFromTriggerTime():
            values = {name: Number(self._value(law, event, time)) for name, law in values.items()}
        self._pending.append((time + delay, event, values))

    def _fire(self, due: list[tuple[_Event, dict[str, Law]]], time: float) -> None:
        for (event, values), (other, others) in itertools.permutations(due, 2):
            # Each may change what the other sets, what it reads, or whether it still fires.
            reads = [*others.values(), other.trigger]
            clash = any(others.get(name, law) != law for name, law in values.items())
            if clash or any(name in values for law in reads for name in laws.symbols(law)):
                raise refusal(
                    f"{event_name(event.source)}, whose effect depends on its order among the "
                    f"events at time {time:g},",
                    "Join them into one.",
                )
        self._state |= {
            name: self._value(law, event, time)
            for event, values in due
            for name, law in values.items()
        }
