"""Known values in the layouts of real programs, with the entry that a user would write.

Each function gives a text, an entry, and the true value: None if the text does not hold one.
"""

import random
import statistics

TAKES = {
    "last": lambda values: values[-1],
    "first": lambda values: values[0],
    "min": min,
    "max": max,
    "sum": sum,
    "mean": statistics.fmean,
}


def drawn(rng, form, digits=3):
    """A number of any sign and size, as printed."""
    sign = rng.choice([1, 1, -1])
    return format(sign * rng.uniform(1, 10) * 10.0 ** rng.randint(-1, digits - 1), form)


def grid(rng, n_rows, n_columns, form, digits=3):
    return [[drawn(rng, form, digits) for _ in range(n_columns)] for _ in range(n_rows)]


def line(cells, widths):
    return "".join(str(cell).rjust(width) for cell, width in zip(cells, widths, strict=False))


def taken(rng, cells, entry):
    """Adds a `take`. A cell that is no number leaves no value, if it counts."""
    entry["take"] = take = rng.choice(list(TAKES))
    cells = {"last": cells[-1:], "first": cells[:1]}.get(take, cells)
    try:
        return TAKES[take]([float(cell.replace("D", "E")) for cell in cells]) if cells else None
    except ValueError:
        return None


SWMM = {
    "Node Depth Summary": ["Average|Depth|Meters", "Maximum|Depth|Meters", "Maximum|HGL|Meters"],
    "Node Flooding Summary": ["Hours|Flooded", "Maximum|Rate|CMS", "Total|Flood|Volume|10^6 ltr"],
    "Storage Volume Summary": ["Average|Volume|1000 m³", "Max|Pcnt|Full", "Maximum|Outflow|CMS"],
    "Outfall Loading Summary": ["Avg|Flow|CMS", "Max|Flow|CMS", "Total|Volume|10^6 ltr"],
    "Link Flow Summary": ["Maximum|Flow|CMS", "Maximum|Veloc|m/sec", "Max/|Full|Depth"],
}


def swmm(rng):
    lines, tables = [], {}
    for heading, titles in SWMM.items():
        lines += ["  ", "  " + "*" * len(heading), "  " + heading, "  " + "*" * len(heading), "  "]
        labels = rng.sample(["J1", "J2", "J10", "POND", "OUT1", "17"], rng.randint(1, 4))
        tables[heading] = rows = dict(zip(labels, grid(rng, 4, 3, ".3f"), strict=False))
        if rng.random() < 0.1:
            rows.clear()
            lines += ["  No nodes were flooded.", "  "]
            continue
        if "Link" in heading:
            for cells in rows.values():
                cells[1] *= rng.random() < 0.7  # an orifice has no velocity
        widths = [rng.randint(10, 13), 14, rng.randint(11, 13), rng.randint(10, 13)]
        stacks = [title.split("|") for title in titles]
        stacks.insert(1, ["Time of Max", "Occurrence", "days hr:min"])
        rule, depth = "  " + "-" * (20 + sum(widths)), max(map(len, stacks))
        lines += ["  Flooding refers to all water that overflows a node."] * ("Flood" in heading)
        lines.append(rule)
        for height in range(depth, 0, -1):
            parts = [stack[-height] if height <= len(stack) else "" for stack in stacks]
            lines.append(f"  {'Node' * (height == 1):20}{line(parts, widths)}")
        lines.append(rule)
        for label, (first, *rest) in rows.items():
            lines.append(f"  {label:20}{line([first, '0  01:06', *rest], widths)}")
        if "Outfall" in heading and len(rows) == 1:
            lines += [rule, lines[-1].replace(f"{labels[0]:6}", "System", 1)]
        lines.append("  ")
    heading, column = rng.choice(list(SWMM)), rng.randrange(3)
    title = " ".join(SWMM[heading][column].split("|")[: 2 + (column == 2)]).removesuffix(
        " 10^6 ltr"
    )
    entry = {"after": heading, "column": title if rng.random() < 0.7 else [2, 5, 6][column]}
    rows = tables[heading]
    if rng.random() < 0.5:
        entry["until"] = [*SWMM, "Analysis begun"][list(SWMM).index(heading) + 1]
        entry["default"] = 0
    if (way := rng.random()) < 0.5:
        label = rng.choice([*rows, *rows, *rows, "J1"])
        entry["row"] = label
        if way < 0.15:
            column = 0
            del entry["row"], entry["column"]
            entry["pattern"] = rf"^\s*{label}\s+(\S+)"
        rows = {label: rows[label]} if label in rows else {}
    truth = taken(rng, [cells[column] for cells in rows.values()], entry)
    text = "\n".join([*lines, "  Analysis begun on:  Mon Jan 1 12:00:00 2024"])
    return text, entry, truth if rows else entry.get("default")


def lammps(rng):
    titles = ["Step", *rng.sample(["Temp", "PotEng", "KinEng", "Press", "Volume", "E_pair"], 4)]
    lines, runs, step, every = ["LAMMPS (2 Aug 2023)"], [], 0, rng.choice([1, 50, 100])
    is_padded, chatter = rng.random() < 0.7, rng.choice([0, 0, 0.3])
    for _ in range(rng.randint(1, 3)):
        lines += ["Setting up Verlet run ...", "  Unit style    : real", "  Time step     : 1"]
        lines.append("Per MPI rank memory allocation (min/avg/max) = 3.2 | 3.2 | 3.2 Mbytes")
        padded = "   Step     " + "".join(f"{title:^15}" for title in titles[1:])
        lines.append(padded if is_padded else " ".join(titles) + " ")
        runs.append(grid(rng, rng.randint(2, 7), 4, ".8g", 5))
        for index, cells in enumerate(runs[-1]):
            if index and rng.random() < chatter:
                lines += rng.choice(
                    [
                        ["WARNING: Bond/angle/dihedral extent > half of periodic box length"],
                        [
                            f"SHAKE stats (type/ave/delta/count) on step {step}",
                            "Bond:  1  0.9 1e-6 9",
                        ],
                    ]
                )
            step += every * bool(index)
            fields = [
                f"{c if c[0] == '-' else ' ' + c:<14}" if is_padded else f"{c:>12}" for c in cells
            ]
            lines.append(" ".join([f"{step:{10 if is_padded else 8}}", *fields]))
        lines += [f"Loop time of 1.2 on 1 procs for {step} steps with 4000 atoms", ""]
        lines += ["Section |  min time  |  avg time  |  max time  | %total", "-" * 55]
        lines += ["Pair    | 0.91       | 0.92       | 0.93       | 80.1", ""]
        lines += ["Nlocal:    4000 ave 4000 max 4000 min", "Histogram: 1 0 0 0 0 0 0 0 0 0", ""]
    column, which = rng.randrange(4), rng.choice(["first", "last", "all"])
    chosen = {"first": runs[:1], "last": runs[-1:], "all": runs}[which]
    entry = {"column": titles[column + 1], "tables": which}
    truth = taken(rng, [cells[column] for run in chosen for cells in run], entry)
    return "\n".join(lines), entry, truth


def octave_and_matlab(rng):
    lines, values = [], {}
    blank, width = rng.choice([[""], [""], []]), rng.randint(10, 12)
    for name in rng.sample(["gain", "Gain", "stress", "poles", "err"], 4):
        kind = rng.choices(
            ["scalar", "matrix", "wide", "scaled", "complex", "empty"], [9, 9, 1, 1, 1, 1]
        )
        rows = grid(rng, rng.randint(1, 3), 4, ".4f", 2)
        printed = [line(cells, [width] * 4) for cells in rows]
        match kind[0]:
            case "scalar":
                rows, printed = [rows[0][:1]], [f"{name} = {rows[0][0]}"]
            case "complex":
                rows, printed = [["i"]], [f"{name} = {rows[0][0]} {rng.choice('+-')} 2.5000i"]
            case "empty":
                rows, printed = [], [f"{name} = [](0x0)"]
            case "scaled":
                rows = [[f"{cell}e3" for cell in cells] for cells in rows]
                printed = [f"{name} =", *blank, "   1.0e+03 *", *blank, *printed, *blank]
            case "wide":
                more = [line(cells, [width] * 4) for cells in grid(rng, len(rows), 4, ".4f", 2)]
                printed = [f"{name} =", *blank, " Columns 1 through 4:", *blank, *printed, *blank]
                printed += [" Columns 5 through 8:", *blank, *more, *blank]
            case _:
                printed = [f"{name} =", *blank, *printed, *blank]
        lines += printed
        values[name] = kind[0], rows
    name = rng.choice(list(values))
    kind, rows = values[name]
    entry, column = {"after": f"{name} =", "column": rng.randint(1, 4)}, 0
    if kind in ("scalar", "complex"):
        entry = rng.choice([{"name": name}, {"pattern": rf"^{name} = (\S+)"}])
    else:
        column = entry["column"] - 1
    return "\n".join(lines), entry, taken(rng, [cells[column] for cells in rows], entry)


def data_frame(rng, gap, first_index, empty):
    lines, frames = [], {}
    for heading in "Beams", "Plates":
        titles = rng.sample(["mass", "sag", "von Mises", "T max", "u", "safety factor"], 4)
        rows = grid(rng, rng.randint(1, 12), 4, f".{rng.randint(1, 6)}f")
        index = [str(first_index + i) for i in range(len(rows))]
        if rng.random() < 0.3:
            index = [f"{rng.choice(['web', 'flange'])}_{i}" for i in index]
        for cells in rows:
            cells[rng.randrange(4)] = "NaN" if rng.random() < 0.01 else drawn(rng, ".2f")
        shown = list(zip(index, rows, strict=True))
        if gap == 2 and len(rows) > 11:
            shown[5:-5] = [("..", ["..."] * 4)]
        widths = [
            max(gap + max(len(c[i].lstrip("-" * (gap - 1))) for _, c in shown), len(t) + gap)
            for i, t in enumerate(titles)
        ]
        margin = max(map(len, index))
        printed = [f"{i:{margin}}{line(c, widths)}" for i, c in [("", titles), *shown]]
        if rng.random() < 0.05:
            rows, printed = [], empty(titles)
        lines += [heading + rng.choice(["", ":"]), *printed, *[""] * rng.randint(0, 1)]
        frames[heading] = titles, index, rows
    heading, column = rng.choice(list(frames)), rng.randrange(4)
    titles, index, rows = frames[heading]
    entry = {"after": heading, "column": titles[column] if rng.random() < 0.8 else column + 2}
    if rows and rng.random() < 0.3:
        entry["row"] = rng.choice(index)
        rows = [rows[index.index(entry["row"])]]
    cells = [cells[column].replace("NaN", "?") for cells in rows]
    return "\n".join(lines), entry, taken(rng, cells, entry)


def pandas(rng):
    return data_frame(rng, 2, 0, lambda t: ["Empty DataFrame", f"Columns: {t}", "Index: []"])


def r(rng):
    return data_frame(
        rng, 1, 1, lambda t: [f"[1] {' '.join(t)}", "<0 rows> (or 0-length row.names)"]
    )


def calculix(rng):
    kinds = {"displacements": "(vx,vy,vz)", "forces": "(fx,fy,fz)", "velocities": "(vx,vy,vz)"}
    lines, steps = [], {kind: [] for kind in kinds}
    for time in range(1, rng.randint(2, 4)):
        for kind, parts in kinds.items():
            rows, node = grid(rng, rng.choices([0, 1, 3, 6], [1, 9, 9, 9])[0], 3, ".6E"), 0
            lines += ["", f" {kind} {parts} for set N{kind[0]} and time  0.{time}000000E+01", ""]
            lines += [line([node := node + rng.randint(1, 9), *c], [10, 14, 14, 14]) for c in rows]
            steps[kind].append(rows)
    kind, column = rng.choice(list(kinds)), rng.randrange(3)
    which = rng.choice(["first", "last", "all"])
    chosen = {"first": steps[kind][:1], "last": steps[kind][-1:], "all": steps[kind]}[which]
    entry = {"after": kind, "tables": which}
    entry |= rng.choice([{"column": column + 2}, {"value": f"c{column + 2}"}])
    truth = taken(rng, [cells[column] for rows in chosen for cells in rows], entry)
    return "\n".join(lines), entry, truth


def fortran(rng):
    form, width = rng.choice([(".3f", 8), (".3f", 12), (".4E", 11), (".4E", 14)])
    rows = [
        [cell if len(cell) <= width else "*" * width for cell in cells]
        for cells in grid(rng, rng.randint(1, 9), 3, form, rng.choice([3, 3, 3, 4]))
    ]
    titles, column, letter = ["X", "TEMP", "STRESS"], rng.randrange(3), rng.choice("ED")
    rows = [[cell.replace("E", letter) for cell in cells] for cells in rows]
    if rng.random() < 0.35:
        lines = [f" ITER {i:3} RES={cells[column]:>{width}} K" for i, cells in enumerate(rows)]
        groups = [r"\s*(\S+) K"] * 5 + [r"\s+(\S+)", r" *([-\d.ED+]+) K"]
        entry = {"pattern": "RES=" + rng.choice(groups)}
    else:
        header = [
            line(["NODE", *titles], [6, *[width] * 3]),
            *rng.choice([[], [""], [" " + "-" * 40]]),
        ]
        lines = [" NODAL RESULTS", *[""] * rng.randint(0, 1), *header]
        between = rng.choice([[], [], [], [], [], [""], ["\f", *header], [" WARNING: STEP CUT"]])
        for node, cells in enumerate(rows):
            lines += between * (node == 5) + [line([node + 1, *cells], [6, *[width] * 3])]
        lines += ["", " REACTIONS", line(["NODE", "RX", "RY", "RZ"], [6, *[width] * 3])]
        lines += [line([20, *grid(rng, 1, 3, form, 1)[0]], [6, *[width] * 3]), "", " END OF RUN"]
        entry = {"column": rng.choice([titles[column], column + 2]), "after": "NODAL RESULTS"}
        entry |= rng.choice([{}, {"until": "REACTIONS"}])
    return "\n".join(lines), entry, taken(rng, [cells[column] for cells in rows], entry)


PROGRAMS = [swmm, lammps, octave_and_matlab, pandas, r, calculix, fortran]


def case(seed):
    """The program's name, its output, the name and entry of a value, and the truth."""
    program = PROGRAMS[seed % len(PROGRAMS)]
    text, entry, truth = program(random.Random(seed))
    return program.__name__, text + "\n", entry.pop("name", "y"), entry, truth
