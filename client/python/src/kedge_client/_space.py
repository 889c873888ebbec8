"""The parts of a search space. The coordinator checks them when the study is created."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from ._proto import spec_pb2
from ._values import encode, encode_point


@dataclass(frozen=True)
class Real:
    """Real numbers from `low` to `high`, both included.

    Attributes:
        log: Measure distances by ratios. Needs `low` > 0.
        step: Try only low, low + step, ...
        count: Make the parameter a list of this many numbers.
    """

    name: str
    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    count: int | None = None


@dataclass(frozen=True)
class Integer:
    """Integers from `low` to `high`, both included. The options are those of `Real`."""

    name: str
    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int | None = None
    count: int | None = None


@dataclass(frozen=True)
class Choice:
    """Alternatives with no order. Each comes back with the type that it has here."""

    name: str
    choices: Sequence[str | float | bool]
    _: KW_ONLY
    count: int | None = None


@dataclass(frozen=True)
class Anchor:
    """A place where you expect good points. It is tried first, and shapes the model.

    Attributes:
        at: Values by name. Leave out the parameters, or put None for the elements of a list,
            that you have no belief about.
        weight: Its weight beside other anchors.
    """

    at: Mapping[str, object]
    _: KW_ONLY
    weight: float = 1.0


Parameter = Real | Integer | Choice


def encode_parameter(parameter: Parameter) -> spec_pb2.Parameter:
    if not isinstance(parameter, Parameter):
        raise TypeError(f"a parameter is a Real, an Integer or a Choice, found {parameter!r}")
    name, count = parameter.name, parameter.count
    if isinstance(parameter, Choice):
        if isinstance(parameter.choices, str) or any(c is None for c in parameter.choices):
            raise TypeError(f"parameter {name!r}: give a list of numbers, text, True or False")
        choices = spec_pb2.Choices(values=[encode(name, choice) for choice in parameter.choices])
        return spec_pb2.Parameter(name=name, choices=choices, count=count)

    scale = spec_pb2.SCALE_LOG if parameter.log else spec_pb2.SCALE_LINEAR
    try:
        if isinstance(parameter, Real):
            real = spec_pb2.RealRange(
                low=parameter.low, high=parameter.high, step=parameter.step, scale=scale
            )
            return spec_pb2.Parameter(name=name, real=real, count=count)
        integer = spec_pb2.IntegerRange(
            low=parameter.low, high=parameter.high, step=parameter.step, scale=scale
        )
        return spec_pb2.Parameter(name=name, integer=integer, count=count)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{parameter}: {error}") from None


def encode_anchor(anchor: Anchor | Mapping[str, object]) -> spec_pb2.Anchor:
    if not isinstance(anchor, Anchor):
        anchor = Anchor(anchor)
    return spec_pb2.Anchor(at=encode_point(anchor.at), weight=anchor.weight)
