"""What people write today, with wntr: `simulate MODEL FOLDER`, or `valves MODEL SECONDS` for the usual search loop."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import wntr


def _solved(model: wntr.network.WaterNetworkModel, hours: int) -> wntr.sim.SimulationResults:
    model.options.time.duration = hours * 3600
    model.options.hydraulic.demand_model, model.options.hydraulic.required_pressure = "PDA", 20
    return wntr.sim.EpanetSimulator(model).run_sim()


def simulate(path: str, folder: str) -> None:
    """The columns of nodes.csv and links.csv that wntr has."""
    results = _solved(wntr.network.WaterNetworkModel(path), 24)
    for name, frames, columns in (
        ("node", results.node, ("head", "pressure", "demand")),
        ("link", results.link, ("flowrate", "velocity", "headloss", "status")),
    ):
        table = pd.DataFrame({column: frames[column].stack() for column in columns})
        table.rename_axis(["time_s", name]).to_csv(Path(folder, f"{name}s.csv"))


def valves(path: str, seconds: str) -> None:
    """Each trial rereads the model, puts three PRVs at random, and solves it. Writes the seconds that one takes."""
    random, trials, started = np.random.default_rng(0), 0, time.perf_counter()
    while time.perf_counter() - started < float(seconds):
        model = wntr.network.WaterNetworkModel(path)
        inner = [name for name, pipe in model.pipes() if pipe.start_node_name in model.junction_name_list]
        for name in random.choice(inner, 3, replace=False).tolist():
            pipe = model.get_link(name)
            model.add_junction(f"out{name}", elevation=pipe.start_node.elevation)
            model.add_valve(
                f"prv{name}", pipe.start_node_name, f"out{name}", pipe.diameter, "PRV", 0, random.uniform(20, 50)
            )
            pipe.start_node = model.get_node(f"out{name}")
        _solved(model, 0)
        trials += 1
    Path("trials.json").write_text(json.dumps((time.perf_counter() - started) / trials))


if __name__ == "__main__":
    {"simulate": simulate, "valves": valves}[sys.argv[1]](*sys.argv[2:])
