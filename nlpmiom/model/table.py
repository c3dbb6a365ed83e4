"""What every table of a problem or plan shares: unit spellings, and one clear error."""

import difflib
import inspect
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, get_type_hints

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from nlpmiom.errors import InputError

# The first ending that fits a key gives its other spellings, each with its size in the key's unit.
_SPELLINGS: dict[str, dict[str, float]] = {
    "_km_s2": {"_m_s2": 1e-3},
    "_km_s": {"_m_s": 1e-3},
    "_km": {"_m": 1e-3},
    "isp_s": {},
    "_s": {"_min": 60.0, "_h": 3600.0, "_days": 86400.0},
}
# Far beyond any orbit in any unit, and small enough that its cube is still a number.
_LARGEST = 1e30
# How alike a key, and each of its words, must be to a known one for that to be suggested.
_NEAR_MISS, _NEAR_WORD = 0.75, 0.66
_LONGEST_UNIT = 4  # letters in the last word of a key
_TOO_LONG = "has {} entries; the most is {}"
# Words that only say that a key is a count, which a known key says by a plural.
_COUNTING = {"count", "n", "num", "number", "of"}


def shown(value: object) -> str:
    """Return a value as a message quotes it, cut short if it is long."""
    try:
        text = repr(value)
    except ValueError:  # Python will not print an integer of thousands of digits
        return "a number of thousands of digits"
    return text if len(text) <= 60 else f"{text[:57]}..."


def escaped(text: object) -> str:
    """Return a key, a path or a name as a message shows it, with control characters spelt out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def as_number(value: object) -> float:
    """Return a number or its text as a finite float, or raise `ValueError` with the cause."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError(f"must be a number, not {shown(value)}")
    try:
        number = float(value.replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else value)
    except ValueError:
        hint = "; write a decimal point and no separators" if "," in str(value) else ""
        raise ValueError(f"must be a number, not {shown(value)}{hint}") from None
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"must be a finite number, not {number}")
    if abs(number) > _LARGEST:
        raise ValueError(f"{number:g} is too large")
    return number


def _whole(value: object) -> int:
    number = as_number(value)
    if number != int(number):
        raise ValueError(f"must be a whole number, not {shown(value)}")
    return int(number)


def _triple(value: object) -> tuple[float, ...]:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 3:
        raise ValueError(f"must be a list of three numbers, not {shown(value)}")
    return tuple(map(as_number, value))


def _text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"must be text in quotes, not {shown(value)}")
    if isinstance(value, str) and re.search("[\ud800-\udfff]", value):
        raise ValueError(f"holds a broken character: {shown(value)}")
    return str(value).replace("\N{NO-BREAK SPACE}", " ").strip()


def _keyword(value: object) -> str:
    return _text(value).lower()


Number = Annotated[float, BeforeValidator(as_number)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(_whole)]
Triple = Annotated[tuple[float, float, float], BeforeValidator(_triple)]
Text = Annotated[str, BeforeValidator(_text)]
Name = Annotated[Text, Field(min_length=1, max_length=200)]
KEYWORD = BeforeValidator(_keyword)


def spellings(keys: Iterable[str]) -> dict[str, tuple[str, float]]:
    """Map each accepted spelling to its key and the factor that converts its value."""
    accepted = {}
    for key in keys:
        accepted[key] = (key, 1.0)
        ending = next((ending for ending in _SPELLINGS if key.endswith(ending)), "")
        for other, factor in _SPELLINGS.get(ending, {}).items():
            accepted[key.removesuffix(ending) + other] = (key, factor)
    return accepted


def unknown_key(key: str, known: Iterable[str]) -> InputError:
    """Return the error for a key that is not known, with a hint only if another nearly matches."""
    key, known = key[:80], list(known)
    near = difflib.get_close_matches(key, known, n=len(known) or 1, cutoff=_NEAR_MISS)
    near = [other for other in near if _same_words(key, other)]
    near = [other for other in known if _gist(key) == _gist(other)] or near
    # A unit that is spelt out means its own abbreviation, however much another looks like it.
    spelt_out = [other for other in known if re.fullmatch(f"{re.escape(other)}[a-z]{{1,5}}", key)]
    near = sorted(spelt_out, key=len)[-1:] or near
    # A key may also lack only its unit, its table, or a word such as "min".
    near = near or [other for other in known if _lacks_only_an_end(key, other)]
    hint = f"; the nearest known one is {near[0]}" if near else ""
    return InputError(f"unknown key{hint}", escaped(key) or '""')


def _gist(key: str) -> list[str]:
    """Return a key's words in a form that their order, a plural or "maximum" does not change."""
    words = (
        re.sub("imum$", "", word) for word in re.split(r"[-_ ]+", key) if word not in _COUNTING
    )
    return sorted(re.sub("(?<=...)s$", "", word) for word in words)


def _same_words(key: str, other: str) -> bool:
    """Return whether two keys that look alike differ by a slip, and not in what they name."""
    mine, theirs = (re.split(r"[-_. ]+", text) for text in (key, other))
    if len(mine) != len(theirs) or len(mine) == 1:
        return True
    if len(theirs[-1]) <= _LONGEST_UNIT:  # a wrong unit is a slip, however it is spelt
        mine, theirs = mine[:-1], theirs[:-1]
    pairs = zip(mine, theirs, strict=True)
    return all(difflib.SequenceMatcher(None, a, b).ratio() >= _NEAR_WORD for a, b in pairs)


def _lacks_only_an_end(key: str, other: str) -> bool:
    words = re.escape(key)
    return len(key) > 2 and bool(
        re.fullmatch(rf"(\w+\.|min_)?{words}(_[a-z0-9]{{1,3}}){{0,2}}", other)
    )


def _converted(value: Any, factor: float, spelling: str) -> Any:
    if factor == 1 or value is None:
        return value
    try:
        if isinstance(value, list | tuple | np.ndarray):
            return [as_number(part) * factor for part in value]
        return as_number(value) * factor
    except ValueError as error:
        raise InputError(str(error), spelling) from None


def _explained(
    error: ValidationError, given: Mapping[str, Any], names: Mapping[str, str]
) -> InputError:
    first = error.errors()[0]
    place, context = first["loc"], first.get("ctx", {})
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{names.get(p, p)}" for p in place)
    inner = context.get("error")
    if isinstance(inner, InputError):
        return InputError(inner.cause, f"{key}.{inner.key}".strip("."))
    value = given.get(names.get(str(place[0]), "")) if len(place) == 1 else first["input"]
    if inner is not None:
        cause = str(inner)
    elif first["type"] == "missing":
        cause = "is required"
    elif first["type"] == "tuple_type":
        cause = f"must be a list of tables, each written [[{place[-1]}]]"
    elif first["type"] == "model_type":
        cause = f"must be a table, not {shown(value)}"
    elif first["type"] == "too_long":
        cause = _TOO_LONG.format(context["actual_length"], context["max_length"])
    else:
        wanted = first["msg"].split(", unable")[0].replace("should", "must").partition(" ")[2]
        cause = f"{wanted}, not {shown(value)}"
    return InputError(cause, key.lstrip("."))


def _check_length(value: object, field: FieldInfo, name: str) -> None:
    """Refuse a list that is too long, which pydantic does only after it has checked every entry."""
    for rule in field.metadata:
        if isinstance(value, list | tuple) and len(value) > getattr(rule, "max_length", math.inf):
            raise InputError(_TOO_LONG.format(len(value), rule.max_length), name)


class _Defaults:
    """Stands in a signature for a table whose keys all have their defaults."""

    def __repr__(self) -> str:
        return "<defaults>"


class Table(BaseModel):
    """Frozen data whose keys may come in other units, and whose errors are `InputError`."""

    model_config: ClassVar[ConfigDict] = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """Give each table a constructor that shows its own keys and defaults in `help`."""

        def construct(self: Table, /, **given: Any) -> None:
            Table.__init__(self, **given)

        fields = cls.model_fields
        construct.__annotations__ = {key: field.annotation for key, field in fields.items()}
        construct.__annotations__ = types = get_type_hints(construct)  # without the validators
        parameters = [inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)]
        for key, field in fields.items():
            default = inspect.Parameter.empty if field.is_required() else field.default
            default = _Defaults() if field.default_factory else default
            kind = inspect.Parameter.KEYWORD_ONLY
            parameters.append(inspect.Parameter(key, kind, default=default, annotation=types[key]))
        construct.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        construct.__name__, construct.__qualname__ = "__init__", f"{cls.__qualname__}.__init__"
        construct.__doc__ = Table.__init__.__doc__
        cls.__init__ = construct  # type: ignore[method-assign]
        cls.__signature__ = inspect.Signature(parameters[1:])

    @classmethod
    def _updated(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """Return the keys as the present format has them. A stored format migrates itself here."""
        return given

    def __init__(self, /, **given: Any) -> None:
        """Check the keys, and raise `InputError` naming the first that is wrong.

        A key that ends in `_s` may instead end in `_min`, `_h` or `_days`, one in `_km` in `_m`,
        and one in `_km_s` in `_m_s`.
        """
        given = dict(self._updated(given))
        accepted = spellings(type(self).model_fields)
        values: dict[str, Any] = {}
        names: dict[str, str] = {}
        for spelling, value in given.items():
            tidy = spelling.strip().lower()
            if tidy not in accepted:
                raise unknown_key(tidy, accepted)
            (key, factor), name = accepted[tidy], spelling.strip()
            if key in values:
                raise InputError(f"says the same as {names[key]}; give only one", name)
            _check_length(value, type(self).model_fields[key], name)
            values[key], names[key] = _converted(value, factor, name), name
        try:
            super().__init__(**values)
        except ValidationError as error:
            written = {spelling.strip(): value for spelling, value in given.items()}
            raise _explained(error, written, names) from None

    def to_dict(self) -> dict[str, Any]:
        """Return the table as a file holds it, without the keys that have no value."""
        return self.model_dump(mode="json", exclude_none=True)

    def __repr_args__(self) -> Iterable[tuple[str | None, Any]]:
        return [(key, value) for key, value in super().__repr_args__() if value not in (None, ())]
