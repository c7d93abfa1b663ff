"""Writes a small HDF-EOS 2 file laid out as an ASTER product, byte by byte.

No real ASTER HDF is at hand. This follows the HDF4 specification and the swath layout that
listings of real files show, and GDAL's own HDF-EOS library reads it as it does those.
"""

import struct

import numpy as np

_NUMBER_TYPES = {
    "uint8": (21, "DFNT_UINT8"),
    "uint16": (23, "DFNT_UINT16"),
    "float64": (6, "DFNT_FLOAT64"),
}
_VERSION, _NUMBER_TYPE, _DIMENSIONS, _DATA, _DATA_GROUP = 30, 106, 701, 702, 720
_TABLE, _TABLE_DATA, _GROUP = 1962, 1963, 1965
_CHARACTERS, _INT32 = 4, 24


def _text(text):
    return struct.pack(">H", len(text)) + text.encode()


class _File:
    def __init__(self):
        self.objects = [(_VERSION, 1, struct.pack(">III80s", 4, 2, 0, b"HDF Version 4.2"))]

    def add(self, tag, data, reference=None):
        self.objects.append((tag, reference or len(self.objects) + 1, data))
        return self.objects[-1][:2]

    def group(self, name, kind, members):
        tags, references = zip(*members) if members else ((), ())
        head = struct.pack(f">{2 * len(members) + 1}H", len(members), *tags, *references)
        return self.add(
            _GROUP, head + _text(name) + _text(kind) + struct.pack(">HHHHx", 0, 0, 3, 0)
        )

    def table(self, name, kind, field, number_type, order, data):
        head = struct.pack(">HIHHHHHH", 0, 1, len(data), 1, number_type, len(data), 0, order)
        made = self.add(
            _TABLE,
            head + _text(field) + _text(name) + _text(kind) + struct.pack(">6Hx", 0, 0, 3, 0, 3, 0),
        )
        self.add(_TABLE_DATA, data, made[1])
        return made

    def attribute(self, name, text):
        return self.table(name, "Attr0.0", "VALUES", _CHARACTERS, len(text), text.encode())

    def dimension(self, name, size):
        return self.group(
            name,
            "Dim0.0",
            [self.table(name, "DimVal0.1", "Values", _INT32, 1, struct.pack(">i", size))],
        )

    def array(self, name, values, dimensions):
        """Its variable, and the data group by which a swath refers to it."""
        kind = self.add(
            _NUMBER_TYPE, bytes([1, _NUMBER_TYPES[values.dtype.name][0], 8 * values.itemsize, 1])
        )
        data = self.add(_DATA, values.astype(values.dtype.newbyteorder(">")).tobytes())
        shape = self.add(_DIMENSIONS, struct.pack(">HII6H", 2, *values.shape, *kind * 3))
        whole = self.add(_DATA_GROUP, struct.pack(">6H", *data, *kind, *shape))
        return self.group(name, "Var0.0", [*dimensions, data, kind, shape, whole]), whole

    def save(self, path):
        offsets = (
            10 + 12 * len(self.objects) + np.cumsum([0] + [len(data) for *_, data in self.objects])
        )
        index = b"".join(
            struct.pack(">HHII", tag, reference, offset, len(data))
            for (tag, reference, data), offset in zip(self.objects, offsets)
        )
        head = b"\x0e\x03\x13\x01" + struct.pack(">HI", len(self.objects), 0)
        path.write_bytes(head + index + b"".join(data for *_, data in self.objects))


def _objects(group, entries):
    body = "".join(
        f"\t\t\tOBJECT={group}_{k}\n"
        + "".join(f"\t\t\t\t{line}\n" for line in lines)
        + f"\t\t\tEND_OBJECT={group}_{k}\n"
        for k, lines in enumerate(entries, start=1)
    )
    return f"\t\tGROUP={group}\n{body}\t\tEND_GROUP={group}\n"


def _structure(number, name, sizes, fields):
    def listed(kind, arrays, dimensions):
        return [
            [
                f'{kind}Name="{key}"',
                f"DataType={_NUMBER_TYPES[own.dtype.name][1]}",
                f"DimList={dimensions}",
            ]
            for key, own in arrays.items()
        ]

    pairs = (("GeoTrack", "ImageLine"), ("GeoXtrack", "ImagePixel"))
    parts = {
        "Dimension": [[f'DimensionName="{key}"', f"Size={size}"] for key, size in sizes.items()],
        "DimensionMap": [
            [
                f'GeoDimension="{geo}"',
                f'DataDimension="{data}"',
                "Offset=0",
                f"Increment={sizes[data] // (sizes[geo] - 1)}",
            ]
            for geo, data in pairs
        ],
        "IndexDimensionMap": [],
        "GeoField": listed("GeoField", fields[0], '("GeoTrack","GeoXtrack")'),
        "DataField": listed("DataField", fields[1], '("ImageLine","ImagePixel")'),
        "MergedFields": [],
    }
    body = "".join(_objects(*part) for part in parts.items())
    return f'\tGROUP=SWATH_{number}\n\t\tSwathName="{name}"\n{body}\tEND_GROUP=SWATH_{number}\n'


def odl(values):
    """From pairs of a name and an ODL value. A name that repeats gets numbered classes."""
    names, text = [name for name, _ in values], ""
    for k, (name, value) in enumerate(values):
        counted = f'CLASS = "{names[: k + 1].count(name)}"\n' * (names.count(name) > 1)
        text += (
            f"OBJECT = {name}\n{counted}NUM_VAL = {value.count(',') + 1}\nVALUE = "
            f"{value}\nEND_OBJECT = {name}\n"
        )
    return f"GROUP = METADATA\n{text}END_GROUP = METADATA\nEND\n"


def write_swaths(path, swaths, attributes):
    """`swaths` has, by name, a dictionary of geolocation fields and one of data fields."""
    file, members, structure = _File(), [], ""
    for number, (name, fields) in enumerate(swaths.items(), start=1):
        shapes = [size for own in fields for size in next(iter(own.values())).shape]
        sizes = dict(zip(("GeoTrack", "GeoXtrack", "ImageLine", "ImagePixel"), shapes))
        dimensions = [file.dimension(f"{key}:{name}", size) for key, size in sizes.items()]
        made = [
            [file.array(key, values, dimensions[k : k + 2]) for key, values in own.items()]
            for k, own in zip((0, 2), fields)
        ]
        members += [*dimensions, *(variable for own in made for variable, _ in own)]
        titles = ("Geolocation Fields", "Data Fields", "Swath Attributes")
        file.group(
            name,
            "SWATH",
            [
                file.group(title, "SWATH Vgroup", [whole for _, whole in own])
                for title, own in zip(titles, [*made, []])
            ],
        )
        structure += _structure(number, name, sizes, fields)
    empty = "".join(
        f"GROUP={kind}Structure\nEND_GROUP={kind}Structure\n" for kind in ("Grid", "Point")
    )
    structure = f"GROUP=SwathStructure\n{structure}END_GROUP=SwathStructure\n{empty}END\n"
    texts = {"HDFEOSVersion": "HDFEOS_V2.17", "StructMetadata.0": structure, **attributes}
    file.group(path.name, "CDF0.0", members + [file.attribute(*own) for own in texts.items()])
    file.save(path)
    return str(path)
