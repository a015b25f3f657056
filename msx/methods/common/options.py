"""Options as dataclass fields, from which checks, docs, flags, attributes and cache keys follow."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, replace
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, Self, Union, dataclass_transform, get_args, get_origin

from msx.methods.common.checks import check_choice, check_integer, check_truth, warn
from msx.methods.constants import MIN_SAMPLES


@dataclass(frozen=True)
class Option:
    """All that is said of one option."""

    default: Any
    doc: str  # for the docstrings and the command's help
    # ``check(name, value)`` raises, or returns the value to keep. Without one the annotation is
    # checked: a Literal, a bool, or an int from `least` to `most`.
    check: Callable[[str, Any], Any] | None = None
    least: int = 0
    most: int | None = None
    # Reads a flag's text, where the annotation does not say how.
    parse: Callable[[str], Any] | None = None
    # Whether the flag may be repeated, which gives a list of what it reads.
    repeats: bool = False
    # Whether the null table depends on it. If not, the simulation never sees it.
    in_table: bool = True
    # It is data. For each cell it has a value, a series like the cell's, or runs of any length,
    # which go through `Method.condense`. The driver hands `Method.answer` its part, and leaves in
    # its place among the options a word for the attributes, or the size of the `Runs`. Series
    # for the whole record, which all cells share, stay among the options as `Covariates`.
    per: Literal["cell", "step", "run", "record"] | None = None
    # Whether most users need it. The others come later in the help, under a heading of their own.
    main: bool = False
    # Its type in words, if the annotation will not do. A pair is for the accessor and for arrays.
    form: str | tuple[str, str] = ""
    # Sentences that follow `doc` in only one of the three interfaces.
    accessor: str = ""
    arrays: str = ""
    command: str = ""
    annotation: Any = None

    @property
    def types(self) -> tuple[Any, ...]:
        """The members of the annotation, if it is a union."""
        union = get_origin(self.annotation) in (Union, UnionType)
        return get_args(self.annotation) if union else (self.annotation,)

    @property
    def choices(self) -> tuple[Any, ...]:
        """The values that the annotation spells out."""
        return tuple(
            v for each in self.types if get_origin(each) is Literal for v in get_args(each)
        )

    def checked(self, name: str, value: Any) -> Any:
        """The value to keep, or an error that says what is wanted."""
        if value is None and NoneType in self.types:
            return None
        if self.check:
            return self.check(name, value)
        if bool in self.types:
            return check_truth(name, value)
        if int in self.types:
            return check_integer(name, value, self.least, self.most)
        for kind in self.types:
            if self.choices and isinstance(kind, type) and kind is not NoneType:
                if isinstance(value, kind):
                    return value
                name = f"{name}, unless it is a msx.{kind.__name__},"
        return check_choice(name, value, self.choices) if self.choices else value


def option(default: Any, doc: str, **more: Any) -> Any:
    """Declare a field of `Options`. The arguments are those of `Option`."""
    return field(default=default, metadata={"option": Option(default, doc, **more)})


def required(doc: str, **more: Any) -> Any:
    """An `option` that has no default."""
    return option(MISSING, doc, **more)


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(required,))
class Options:
    """The base of every method's options. Each subclass is a frozen dataclass of keywords."""

    declared: ClassVar[dict[str, Option]] = {}
    """By name: a class's own options, then those that it inherits."""

    def __init_subclass__(cls) -> None:
        found = dataclass(frozen=True, kw_only=True)(cls).__dict__["__dataclass_fields__"]
        names = [name for base in cls.__mro__ for name in inspect.get_annotations(base)]
        cls.declared = {
            name: replace(found[name].metadata["option"], annotation=found[name].type)
            for name in names
            if name in found and found[name].metadata
        }

    def __post_init__(self) -> None:
        for name, each in self.declared.items():
            if not each.per:  # data may be lazy, so the driver checks that
                object.__setattr__(self, name, each.checked(name, getattr(self, name)))
        self.check()

    def check(self) -> None:
        """Refuse options that do not go together."""

    def refuse_idle(self, names: tuple[str, ...], reason: str) -> None:
        """Refuse any of these options that is given, as it would be ignored."""
        for message in self._idle(names, reason):
            raise ValueError(message)

    def warn_of_idle(self, names: tuple[str, ...], reason: str) -> None:
        """For idle options that a release accepted, and that cannot make a result wrong."""
        for message in self._idle(names, reason):
            warn(message)

    def _idle(self, names: tuple[str, ...], reason: str) -> list[str]:
        given = [name for name in names if getattr(self, name) != self.declared[name].default]
        return [f"{name} has no effect {reason}; leave it out" for name in given]

    def but(self, **changes: Any) -> Self:
        """A copy with some values changed, and not checked again."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    @property
    def fewest_steps(self) -> int:
        """The shortest record that the method takes with these options."""
        return MIN_SAMPLES

    @property
    def takes_monthly_means(self) -> bool:
        """Whether a short daily record may be tested on monthly means: no option counts steps."""
        return False

    def for_anomalies(self, variance_factor: float) -> Self:
        """The options for anomalies, which lack this factor of their variance."""
        return self

    @property
    def inputs(self) -> dict[str, Any]:
        """The options that are data for each cell, and are given."""
        return self._given("cell", "step", "run")

    @property
    def shared_inputs(self) -> dict[str, Any]:
        """The options that are series for all cells, and are given."""
        return self._given("record")

    def _given(self, *kinds: str) -> dict[str, Any]:
        names = [name for name, each in self.declared.items() if each.per in kinds]
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def check_covariates(self) -> None:
        """Once the `shared_inputs` are `Covariates`, refuse or warn of those that do not suit."""

    def under_null(self) -> Self:
        """All that a simulation may know: of data, only whether it is given, or its size."""
        hidden = {name: each.default for name, each in self.declared.items() if not each.in_table}
        given = {name: "given" for name in self.inputs if self.declared[name].per != "run"}
        return self.but(**given | hidden)
