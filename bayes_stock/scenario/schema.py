"""What every scenario file has, and how a fault in one is put into words."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, LiteralString, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    PlainSerializer,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from bayes_stock.errors import InputError
from bayes_stock.tables.wording import nearest_name

FORMAT_VERSION = 1
_WORDED: LiteralString = "worded"


def plain_word(value: Any) -> Any:
    """Fold the case and separators of a keyword, so that "Pella_Tomlinson" is understood."""
    if not isinstance(value, str):
        return value
    return "-".join(value.lower().replace("_", " ").replace("-", " ").split())


def _status_name(value: Any) -> Any:
    """Understand "b/bmsy" and the like as the names of the status quantities."""
    names = {plain_word(name): name for name in ("B", "B_B0", "B_Bmsy", "B_Bref", "F_Fmsy")}
    return (
        names.get(plain_word(value.replace("/", "_")), value) if isinstance(value, str) else value
    )


def _as_list(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return [value] if isinstance(value, int | float | str | Mapping) else value


type Word[T] = Annotated[T, BeforeValidator(plain_word)]
type Status[T] = Annotated[T, BeforeValidator(_status_name)]
type Several[T] = Annotated[tuple[T, ...], BeforeValidator(_as_list)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


def suggestion(name: str, known: Iterable[str]) -> str:
    """Point to the nearest known name, or list them all."""
    names = list(dict.fromkeys(map(str, known)))
    if (nearest := nearest_name(name, names)) is not None:
        return f"did you mean '{nearest}'?"
    return f"use one of: {', '.join(names)}" if names else "remove it"


def _in_words(error: ErrorDetails, keys: Iterable[str]) -> str:
    match error["type"]:
        case "worded":
            return error["msg"]
        case "extra_forbidden":
            return f"unknown key; {suggestion(str(error['loc'][-1]), keys)}"
        case "missing":
            return "this key is needed; add it"
        case "value_error":
            return str(error["ctx"]["error"])
        case "model_type" | "dict_type":
            return f"should be a table, not {error['input']!r}"
        case "tuple_type" | "list_type":
            return f"should be a list in [brackets], not {error['input']!r}"
    return f"{error['msg'].removeprefix('Input ')}, not {error['input']!r}"


def worded_error(faults: Iterable[tuple[tuple[int | str, ...], str]]) -> ValidationError:
    """An error for a validator to raise, from (key path, message) pairs."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError(_WORDED, "{text}", {"text": text}), loc=place, input=None
        )
        for place, text in faults
    ]
    return ValidationError.from_exception_data("scenario", details)


def _switches_as_numbers(given: Any, read: Any, kinds: tuple[type, ...] = (float,)) -> list[bool]:
    """Each true or false that was read as a number. In a list, a whole number may be a code."""
    if isinstance(read, tuple) and read and not isinstance(read[0], Section):
        pairs: Iterable[Any] = zip(
            given if isinstance(given, list | tuple) else [given], read, strict=False
        )
    elif isinstance(read, dict) and isinstance(given, Mapping):
        pairs = ((item, read.get(name)) for name, item in given.items())
    else:
        return [given] if isinstance(given, bool) and type(read) in kinds else []
    return [
        switch
        for pair in pairs
        if type(pair[0]) is not float
        for switch in _switches_as_numbers(*pair)
    ]


class Section(BaseModel):
    """A frozen TOML table whose unknown keys are errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _word_the_faults(cls, given: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        try:
            section = handler(given)
        except ValidationError as error:
            raise worded_error((e["loc"], _in_words(e, keys)) for e in error.errors()) from None
        # pydantic would read `true` as 1, and JABBA's users do write TRUE for "estimate it".
        switches = [
            ((key,), f"should be a number, not {str(switch).lower()}")
            for key, value in (given.items() if isinstance(given, Mapping) else ())
            for switch in _switches_as_numbers(value, getattr(section, key, None), (int, float))
        ]
        if switches:
            raise worded_error(switches)
        return section

    def as_document(self) -> dict[str, Any]:
        """The section as plain TOML values."""
        return self.model_dump(mode="json", exclude_none=True, by_alias=True, serialize_as_any=True)


def _written(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_written(item) for item in value]
    if isinstance(value, dict):
        return {name: _written(item) for name, item in value.items()}
    return value.as_document() if isinstance(value, Section) else value


# For a key that its own function reads, and that may hold sections.
WRITTEN = PlainSerializer(_written)


def _key_path(place: tuple[int | str, ...], document: Any) -> str:
    """Spell a place as the user wrote it, without the names of the schema's alternatives."""
    path = ""
    for position, step in enumerate(place):
        if isinstance(document, Mapping) and step in document:
            document, path = document[step], f"{path}.{step}"
        elif isinstance(document, list | tuple) and isinstance(step, int) and step < len(document):
            document = document[step]
            name = document.get("name") if isinstance(document, Mapping) else None
            path += f".{name}" if name else f" (entry {step + 1})"
        elif isinstance(document, Mapping) and position == len(place) - 1:
            path += f".{step}"
    return path.removeprefix(".")


def validate[S: BaseModel](section: type[S], document: Any, prefix: str = "") -> S:
    """Check a document against a schema, and raise all of its faults at once."""
    try:
        return section.model_validate(document)
    except ValidationError as error:
        faults = []
        for detail in error.errors():
            path = ".".join(filter(None, [prefix, _key_path(detail["loc"], document)]))
            text = _in_words(detail, section.model_fields)
            faults.append(f"{path}: {text}" if path else text)
        raise InputError(faults) from None
