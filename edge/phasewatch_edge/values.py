"""A frozen dataclass without `dataclasses`, which would take a fifth of a device's start."""

from typing import Any, ClassVar, Self, dataclass_transform

_NO_DEFAULT: Any = object()


class _DataclassFields:
    """With this, `dataclasses.replace`, `asdict` and `fields` work for whoever calls them."""

    def __get__(self, _: object, owner: "type[Value]") -> Any:
        from dataclasses import make_dataclass

        fields: list[Any] = [
            (name, Any, usual)[: 2 if usual is _NO_DEFAULT else 3]
            for name, usual in owner.defaults.items()
        ]
        found = vars(make_dataclass(owner.__name__, fields))["__dataclass_fields__"]
        type.__setattr__(owner, "__dataclass_fields__", found)
        return found


@dataclass_transform(frozen_default=True)
class Value:
    defaults: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        own = vars(cls).get("__annotations__", ())
        cls.defaults = cls.defaults | {name: getattr(cls, name, _NO_DEFAULT) for name in own}
        for name, value in (
            ("__match_args__", tuple(cls.defaults)),
            ("__dataclass_fields__", _DataclassFields()),
        ):
            setattr(cls, name, value)

    def __init__(self, *values: Any, **named: Any) -> None:
        fields, defaults = vars(self), self.defaults
        fields.update(defaults)
        fields.update(zip(defaults, values, strict=False), **named)
        is_whole = len(values) == len(defaults) or all(
            one is not _NO_DEFAULT for one in fields.values()
        )
        if not is_whole or len(values) + len(named) > len(defaults) or len(fields) > len(defaults):
            raise TypeError(f"{type(self).__name__} takes {', '.join(defaults)}")

    def replaced(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot assign to {name}: a {type(self).__name__} is frozen")

    def __eq__(self, other: object) -> bool:
        return vars(self) == vars(other) if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({fields})"
