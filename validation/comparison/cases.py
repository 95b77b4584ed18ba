"""The command lines that both versions run, and the files that they read."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tests import leak_trials, plain_epanet

ROOT = Path(__file__).parents[2]
LEAKY = "--leak-coefficient 1e-8"
DAY = "--pattern @day_pattern.csv"
EVOLUTION = "--method evolution --population 12 --generations 5"
PRICES = "--catalog @pipe_prices.csv"

# By sample network: a link for a valve, and a source to take out.
_SAMPLES = {
    "jowitt_xu": ("11", "node:23"),
    "jowitt_xu_24h": ("11", "node:23"),
    "parallel_mains": ("F1,F2", "F1"),
    "poulakis": ("1", "R"),
    "single_main": ("P2", "R"),
    "two_loop": ("2", "node:1"),
    "two_zone": ("P59", "LOWER"),
}
_INSTALLED = ("Net1", "Net3", "KL", "ky4", "L-TOWN")
_LOGGERS = 12
_LEAK_LPS = 4.0
_ONSET_H = 12
_TABLES = {
    "limits.csv": "node,min,max\n13,32,60\n22,,45\n",
    "pipes.csv": "link\n1\n11\n21\n29\n",
    "routes.csv": "from,to,length,cost\nH19,L4,220,\nH18,L3,,9000\n",
    "net1_pipes.csv": "10\n11\n111\n",
    "net1_prices.csv": "diameter_in,cost_per_ft\n6,15\n10,28\n14,45\n18,70\n",
    "pumps.csv": "model,flow_lps,head_m,efficiency,cost,mode\nM,25,25,75%,6000,pump\n",
    "turbines.toml": 'command = "site-pat"\nnetwork = "single_main.inp"\n[vary]\nenergy-price = [0.05, 0.2]\n',
    "mixed.toml": 'command = "simulate"\n[[scenario]]\nname = "a"\nnetwork = "two_zone.inp"\n'
    '[[scenario]]\nnetwork = "missing.inp"\n',
}

# Paths that the samples leave out: tanks and pumps, US units, every method, broken limits and refusals.
_FURTHER = f"""
simulate @Net1.inp --leak-share 20% --cross-check
simulate @Net3.inp --leak-share 10% --leak-model pipe --units si --crs 4326
simulate @Net1.inp --close link:9 --duration 12 --check --json
simulate @L-TOWN.inp --duration 2 --leak-coefficient 2e-9
simulate @ky4.inp --leak-share 20% --leak-in-demand --demand-model dda
simulate @jowitt_xu.inp --limits @limits.csv --max-pressure 38m --units us --demand-factor 2.5
simulate @missing.inp
optimize-prv @KL.inp --leak-coefficient 2e-9 --limits-at all
optimize-prv @Net1.inp --leak-share 20% --valves 2
optimize-prv @Net3.inp --leak-share 20% --valves 1 --duration 24
optimize-prv @L-TOWN.inp --leak-coefficient 2e-9 --duration 3 --retune --valves 1
optimize-prv @jowitt_xu.inp {LEAKY} --min-pressure 30m --at 11,21,29 --tolerance 0,1,5
optimize-prv @jowitt_xu.inp {LEAKY} --min-pressure 30m --leak-model pipe --candidates @pipes.csv --valves 2
optimize-prv @jowitt_xu.inp {LEAKY} --min-pressure 30m {EVOLUTION}
optimize-prv @jowitt_xu_24h.inp --at 1,11 --robust-factor 1.2 --fire-flow 13=20lps --objective squared-excess
optimize-prv @parallel_mains.inp --valves 2 --max-pressure 30 --objective excess
optimize-prv @prv.inp --at V --fire-flow J3=70
optimize-prv @prv_ctl.inp --retune --valves 0
optimize-prv @jowitt_xu.inp --valves 2 --min-pressure 45m
rule-curve @jowitt_xu_24h.inp {LEAKY} --min-pressure 30m --at 1,11,29 --steps 3 --max-change 1 --interval 2
rule-curve @jowitt_xu_24h.inp {LEAKY} --min-pressure 30m --at 1,11 --control node --node 11=22
rule-curve @jowitt_xu_24h.inp {LEAKY} --min-pressure 30m --at 11,21 --control flow --units us
rule-curve @prv.inp {DAY} --control fixed --fire-flow J3=40lps --robust-factor 1.1
rule-curve @prv.inp {DAY} {LEAKY} --steps 2 --max-pressure 25
rule-curve @Net1.inp --leak-share 20% --at 111,112
rule-curve @L-TOWN.inp --leak-coefficient 2e-9 --duration 2
site-pat @single_main.inp --catalog @single_main_pats.csv --pick npv {LEAKY}
site-pat @single_main.inp --catalog @pumps.csv --speed-range 1:1 --energy-price 0.001 --units us
site-pat @single_main.inp --catalog @single_main_pats.csv {EVOLUTION}
site-pat @single_main.inp --min-pressure 75m
site-pat @parallel_mains.inp {DAY} {LEAKY} --turbines 2 --valves 1 --pick energy --max-pressure 45m
site-pat @prv.inp {DAY} --turbines 1 --valves 0 --pick 1
site-pat @Net1.inp --candidates @net1_pipes.csv --turbines 1 --valves 1 --leak-share 10%
site-pat @KL.inp --leak-coefficient 2e-9 --turbines 2 --valves 1
calibrate @jowitt_xu_24h.inp --readings @jowitt_xu_24h_readings.csv
locate-leaks @poulakis.inp --readings @poulakis_readings.csv --total 5
locate-leaks @poulakis.inp --readings @poulakis_19_25.csv --total 3.17 --leaks 2 --units us
locate-leaks @poulakis.inp --readings @poulakis_21.csv --leaks 1 {EVOLUTION}
locate-leaks @poulakis.inp --readings @poulakis_readings.csv --demand-factor 0.7 --leaks 1
locate-leaks @poulakis.inp --readings @poulakis_leak.csv --roughness-error 3% --demand-error 5%
locate-leaks @jowitt_xu_24h.inp --readings @jowitt_xu_24h_export.csv --onset 2025-03-03T12:00
locate-leaks @Net1.inp --readings @Net1_export.csv --model-start 2025-03-03T00:00
locate-leaks @Net3.inp --readings @Net3_export.csv --onset 2025-03-03T12:00
locate-leaks @L-TOWN.inp --readings @L-TOWN_leak.csv
locate-leaks @two_zone.inp --readings @poulakis_readings.csv
watch-leaks @jowitt_xu_24h.inp --readings @jowitt_xu_24h_weeks.csv
place-sensors @poulakis.inp --sensors 4
emergency-connect @two_zone.inp --outage all --ties 1 --diameters 76.6,102.2,170.2
emergency-connect @two_zone.inp --outage UPPER --units us {LEAKY}
emergency-connect @two_zone.inp --outage LOWER --candidates @routes.csv
emergency-connect @two_zone.inp --outage LOWER {EVOLUTION}
emergency-connect @Net1.inp --outage link:9 --max-pressure 150
emergency-connect @Net3.inp --outage River --duration 24 --max-pressure 150
emergency-connect @ky4.inp --outage T-3 --max-pressure 120m
size-pipes @two_loop.inp --catalog @two_loop_prices.csv --min-pressure 30m
size-pipes @two_loop.inp --catalog @two_loop_prices.csv --min-pressure 30m --budget 1000
size-pipes @two_loop.inp --catalog @two_loop_prices.csv --min-pressure 30m --max-sizes 3 --max-velocity 1.8
size-pipes @two_loop.inp --catalog @two_loop_prices.csv --min-pressure 30m {EVOLUTION}
size-pipes @parallel_mains.inp {PRICES} {LEAKY} --objective leakage --max-materials 1 --load-factor 1.3
size-pipes @parallel_mains.inp {PRICES} {LEAKY} --renew --max-inflow 10m3/day --max-pressure 40 --units us
size-pipes @jowitt_xu.inp {PRICES} {LEAKY} --pipes @pipes.csv --objective leakage --min-pressure 30m
size-pipes @Net1.inp --catalog @net1_prices.csv --pipes @net1_pipes.csv --leak-share 10%
sweep @sweep.toml
sweep @turbines.toml --jobs 1
sweep @mixed.toml --json
"""
_COMMANDS = ("simulate", "optimize-prv", "rule-curve", "site-pat", "locate-leaks", "emergency-connect", "size-pipes")


def command_lines() -> Iterator[str]:
    """A word that starts with @ names a file of `write_inputs`."""
    for name, (link, source) in _SAMPLES.items():
        yield f"simulate @{name}.inp {LEAKY}"
        yield f"optimize-prv @{name}.inp {LEAKY}"
        yield f"rule-curve @{name}.inp {LEAKY} {DAY} --at {link}"
        yield f"site-pat @{name}.inp {LEAKY} --turbines 2 --valves 1"
        yield f"locate-leaks @{name}.inp --readings @{name}_leak.csv"
        yield f"emergency-connect @{name}.inp --outage {source}"
        yield f"size-pipes @{name}.inp {PRICES}"
    yield from _FURTHER.strip().splitlines()
    yield from (f"{command} --help" for command in (*_COMMANDS, "sweep"))


def write_inputs(folder: Path) -> None:
    shutil.copytree(ROOT / "sample_networks", folder)
    for path in [*(ROOT / "tests/cases").glob("prv*.inp"), *(ROOT / "tests/cases/readings").glob("poulakis*.csv")]:
        shutil.copy(path, folder)
    for name in _INSTALLED:
        shutil.copy(plain_epanet.installed(name), folder)
    for name, text in _TABLES.items():
        (folder / name).write_text(text)
    for name in (*_SAMPLES, "L-TOWN"):
        (folder / f"{name}_leak.csv").write_text(_one_instant(folder / f"{name}.inp"))
    for name in ("jowitt_xu_24h", "Net1", "Net3"):
        (folder / f"{name}_export.csv").write_text(_one_day(folder / f"{name}.inp"))


def _leak_and_loggers(path: Path) -> tuple[dict[str, float], list[str]]:
    junctions = plain_epanet.solve(path, prepare=lambda call: call("settimeparam", 0, 0)).junctions
    spacing = max(len(junctions) // _LOGGERS, 1)
    return {junctions[2 * len(junctions) // 3]: _LEAK_LPS}, junctions[::spacing]


def _one_instant(path: Path) -> str:
    leak, loggers = _leak_and_loggers(path)
    return leak_trials.listed(leak_trials.with_leaks(path, leak), loggers, [], 0.01, 0.1, np.random.default_rng(0))


def _one_day(path: Path) -> str:
    """A SCADA export of hourly pressures, with a leak that starts at noon."""
    leak, loggers = _leak_and_loggers(path)
    sound, leaking = (leak_trials.with_leaks(path, leaks, hours=23) for leaks in ({}, leak))
    lines = [",".join(["timestamp", *(f"pressure {name} (m)" for name in loggers)])]
    for hour in range(24):
        plain = sound if hour < _ONSET_H else leaking
        step = int(np.flatnonzero(plain.time_s == hour * 3600)[0])
        values = (f"{plain.pressure[name][step]:.2f}" for name in loggers)
        lines.append(",".join([f"2025-03-03 {hour:02}:00", *values]))
    return "\n".join(lines) + "\n"
