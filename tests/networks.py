"""Generated networks."""

import numpy as np


def inp_text(junctions, reservoirs, pipes, more=""):
    """From (ID, elevation, demand), (ID, head) and (start, end, length, diameter), in L/s and metres."""
    lines = ["[JUNCTIONS]", *(f"{name} {elevation:.2f} {demand:.4f}" for name, elevation, demand in junctions)]
    lines += ["[RESERVOIRS]", *(f"{name} {head:.2f}" for name, head in reservoirs)]
    lines += [
        "[PIPES]",
        *(f"P{k} {a} {b} {length:.0f} {diameter} 120" for k, (a, b, length, diameter) in enumerate(pipes)),
    ]
    return "\n".join([*lines, "[OPTIONS]", "UNITS LPS", more, "[END]", ""])


def random_town(seed, mains=0):
    """A looped town on uneven ground. With `mains`, a low district hangs on that many pipes."""
    random = np.random.default_rng(seed)
    junctions, pipes = [], []

    def pipe(start, end, sizes=(100, 150, 200, 250)):
        pipes.append((start, end, random.uniform(200, 1200), random.choice(sizes)))

    def district(prefix, size, elevations, loops):
        names = [f"{prefix}{k}" for k in range(size)]
        junctions.extend((name, random.uniform(*elevations), random.uniform(0.5, 4)) for name in names)
        for k in range(1, size):
            pipe(names[random.integers(max(0, k - 3), k)], names[k])
        for _ in range(loops):
            pipe(*random.choice(names, 2, replace=False))
        return names

    high = district("H", 5 if mains else 9, (35, 55) if mains else (10, 55), 1 if mains else 3)
    pipe("R", high[0], (300,))
    if mains:
        low = district("L", 4, (5, 20), 1)
        for start, end in zip(
            random.choice(high, mains, replace=False), random.choice(low, mains, replace=False), strict=True
        ):
            pipe(start, end, (150, 200, 250))
    return inp_text(junctions, [("R", 82)], pipes)


def hilly_grid(side, seed):
    """A full grid of streets over a few hills, with mains every fifth street. Its source is beside the highest."""
    random = np.random.default_rng(seed)
    cells = [(row, column) for row in range(side) for column in range(side)]
    hills = [(random.uniform(0, side, 2), random.uniform(0.15, 0.35) * side, random.uniform(15, 40)) for _ in range(3)]
    ground = {
        cell: sum(height * np.exp(-((cell - centre) ** 2).sum() / width**2) for centre, width, height in hills)
        for cell in cells
    }
    junctions = [(f"J{r}_{c}", ground[r, c], random.uniform(0.05, 0.25)) for r, c in cells]
    pipes = [(f"J{r}_{c}", f"J{r}_{c + 1}", 150, 100 if r % 5 else 250) for r, c in cells if c + 1 < side]
    pipes += [
        (f"J{r}_{c}", f"J{r + 1}_{c}", 150, 100 if c % 5 else 250)
        for r, c in cells
        if r + 1 < side and (c % 5 == 0 or random.random() < 0.6)
    ]
    row, column = max((cell for cell in cells if cell[0] % 5 == 0), key=ground.get)
    pipes.append(("R", f"J{row}_{column}", 200, 400))
    points = [f"J{r}_{c} {150 * c} {150 * r}" for r, c in cells] + [f"R {150 * column + 70} {150 * row + 70}"]
    return inp_text(junctions, [("R", max(ground.values()) + 28)], pipes, "\n".join(["[COORDINATES]", *points]))


def street_grid(nodes, seed=0, more=""):
    """A town of about this many junctions on a slope, with mains every eighth street and a source in each 2,500."""
    random = np.random.default_rng(seed)
    side = round(nodes**0.5)
    cells = [(row, column) for row in range(side) for column in range(side)]
    junctions = [(f"J{r}_{c}", 40 * r / side + random.uniform(0, 3), random.uniform(0.01, 0.05)) for r, c in cells]
    pipes = [(f"J{r}_{c}", f"J{r}_{c + 1}", 100, 100 if r % 8 else 250) for r, c in cells if c + 1 < side]
    pipes += [
        (f"J{r}_{c}", f"J{r + 1}_{c}", 100, 100 if c % 8 else 250)
        for r, c in cells
        if r + 1 < side and (c % 8 == 0 or random.random() < 0.05)
    ]
    feeds = [(r, c) for r, c in cells if r % 48 == 0 and c % 48 == 0]
    pipes += [(f"R{k}", f"J{r}_{c}", 200, 400) for k, (r, c) in enumerate(feeds)]
    points = [f"J{r}_{c} {100 * c} {100 * r}" for r, c in cells] + [
        f"R{k} {100 * c - 140} {100 * r - 140}" for k, (r, c) in enumerate(feeds)
    ]
    return inp_text(
        junctions, [(f"R{k}", 85) for k in range(len(feeds))], pipes, "\n".join([more, "[COORDINATES]", *points])
    )
