"""Runs the subset of Structured Text in config/plc, by translating it to Python.

It is as strict as the strictest PLC: overflow, mixed integer types, an undeclared name and an index
outside an array are all errors. So are an array at an address, and one without a named type that is
passed to a block, which the compilers MatIEC and STruC++ refuse.
"""

import operator
import re
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "config" / "plc"

_WORDS = {"AND": "and", "OR": "or", "NOT": "not", "MOD": "%", "TRUE": "True", "FALSE": "False"}
_SIGNS = {":=": "=", "<>": "!=", "=": "==", "<=": "<=", ">=": ">=", "/": "//", "16#": "0x"}
_SECTION = re.compile(r"\bVAR(\w*)(?: CONSTANT| RETAIN)?(.*?)END_VAR", re.DOTALL)
_NAMED_ARRAY = re.compile(r"TYPE (\w+) : ARRAY\[0\.\.(\d+)\] OF (\w+);")
_VARIABLE = re.compile(r"(\w+)( AT \S+)? : (?:ARRAY\[0\.\.(\d+)\] OF )?(\w+)(?: := (\w+))?;")


def _checked(function):
    return lambda a, b: type(a)(function(int(a), int(type(a)(b))))


class Integer(int):
    def __new__(cls, value):
        if type(value) not in (int, cls):
            raise TypeError(f"{type(value).__name__} used as {cls.__name__}")
        if not cls.least <= value <= cls.most:
            raise OverflowError(f"{value} does not fit {cls.__name__}")
        return super().__new__(cls, value)

    __add__ = __radd__ = _checked(operator.add)
    __mul__ = __rmul__ = _checked(operator.mul)
    __sub__, __rsub__ = _checked(operator.sub), _checked(lambda a, b: b - a)
    __floordiv__, __mod__ = _checked(operator.floordiv), _checked(operator.mod)


def _boolean(value):
    if not isinstance(value, bool):
        raise TypeError(f"{type(value).__name__} used as BOOL")
    return value


_TYPES = {"BOOL": _boolean} | {
    name: type(name, (Integer,), {"least": least, "most": least + 2**bits - 1})
    for name, least, bits in [("UINT", 0, 16), ("UDINT", 0, 32), ("DINT", -(2**31), 32)]
}
_CONVERSIONS = {
    f"{old}_TO_{new}": lambda value, old=old, new=new: _TYPES[new](int(_TYPES[old](value)))
    for old in _TYPES
    for new in _TYPES
}


class Array(list):
    def __init__(self, kind, size, type_name):
        super().__init__([kind(0)] * size)
        self.kind, self.type_name = kind, type_name

    def __setitem__(self, index, value):
        if index < 0:
            raise IndexError(index)
        super().__setitem__(index, self.kind(value))

    def same_type(self, other):
        if other is not self and (not self.type_name or other.type_name != self.type_name):
            raise TypeError("the arrays are not of one named type")
        return other


class Unit(dict):
    """A program or an instance of a function block: its variables, and a call for one cycle."""

    def __init__(self, name, edit=lambda text: text):
        texts = [edit(re.sub(r"(?s)\(\*.*?\*\)", "", f.read_text())) for f in FOLDER.glob("*.st")]
        text = next(text for text in texts if text.split()[1] == name)
        self.arrays = {name: shape for name, *shape in _NAMED_ARRAY.findall("".join(texts))}
        self.kinds, self.in_outs = {}, []
        for section, lines in _SECTION.findall(text):
            for variable, address, last, kind, first in _VARIABLE.findall(lines):
                self._declare(variable, last, kind, first, edit)
                if address and isinstance(self[variable], Array):
                    raise TypeError(f"the array {variable} has an address")
                if section == "_IN_OUT":
                    self.in_outs.append(variable)
        body = text.rpartition("END_VAR")[2].rpartition("END_")[0]
        self.code = compile("\n".join(self._translate(body)), name, "exec")

    def __getattr__(self, name):
        return self[name]

    def __setitem__(self, name, value):
        super().__setitem__(name, self.kinds[name](value))

    def __call__(self, **inputs):
        for name, value in inputs.items():
            self[name] = value
        exec(self.code, _CONVERSIONS, self)

    def _declare(self, name, last, kind, first, edit):
        type_name = kind if kind in self.arrays else None
        last, kind = self.arrays.get(kind, (last, kind))
        if kind not in _TYPES:
            super().__setitem__(name, Unit(kind, edit))
        elif last:
            array = Array(_TYPES[kind], int(last) + 1, type_name)
            self.kinds[name], self[name] = array.same_type, array
        else:
            self.kinds[name] = _TYPES[kind]
            self[name] = first == "TRUE" if kind == "BOOL" else int(first or 0)

    def _translate(self, body):
        depth = 0
        for part in re.findall(r".*?(?:;|\bTHEN\b|\bDO\b|\bELSE\b)", " ".join(body.split())):
            line = re.sub(r"16#|:=|<>|[<>]?=|/|\w+", _python, part.strip("; "))
            word = line.split()[0]
            depth -= word in ("ELSIF", "ELSE", "END_IF", "END_FOR")
            if not word.startswith("END_"):
                yield " " * depth + self._statement(line)
            depth += word in ("IF", "ELSIF", "ELSE", "FOR")

    def _statement(self, line):
        if call := re.match(r"(\w+)\(", line):
            names = self[call[1]].in_outs
            targets = [re.search(rf"\b{name} = (\w+)", line)[1] for name in names]
            copies = (f"{a} = {call[1]}.{b}" for a, b in zip(targets, names, strict=True))
            return "; ".join([line, *copies])
        line = re.sub(r"FOR (\w+) = (.*) TO (.*) DO", r"for \1 in range(\2, int(\3) + 1):", line)
        line = re.sub(r"^ELSIF (.*) THEN", r"elif \1:", line)
        return re.sub(r"^IF (.*) THEN", r"if \1:", line).replace("ELSE", "else:")


def _python(token):
    return _SIGNS.get(token[0]) or _WORDS.get(token[0], token[0])
