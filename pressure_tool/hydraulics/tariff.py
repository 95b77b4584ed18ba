"""What the pumps' electricity costs."""

from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.network.model import Network


@dataclass(frozen=True, eq=False, kw_only=True)
class Tariff:
    """By pump, the price of a kWh in each step of its pattern. A flat price has one step."""

    prices: tuple[Floats, ...]
    pattern_step_s: int
    pattern_start_s: int
    is_the_files: bool  # for some pump
    has_flat_price: bool = False  # likewise

    def price_per_kwh(self, time_s: Ints) -> Floats:
        """By time and pump."""
        period = (time_s + self.pattern_start_s) // self.pattern_step_s
        price = np.zeros((len(time_s), len(self.prices)))
        for pump, by_period in enumerate(self.prices):
            price[:, pump] = by_period[period % len(by_period)]
        return price


def tariff_of(network: Network, flat_price: float, prefer_files: bool) -> Tariff:
    """With `prefer_files`, only the pumps that the file's [ENERGY] does not price pay the flat price of a kWh."""
    pumps = [network.link_ids[link] for link in network.pumps]
    in_file = [_prices_in_file(network, pump) if prefer_files else None for pump in pumps]
    otherwise = np.array([flat_price])
    return Tariff(
        prices=tuple(otherwise if prices is None else prices for prices in in_file),
        pattern_step_s=network.settings.pattern_step_s,
        pattern_start_s=network.settings.pattern_start_s,
        is_the_files=any(prices is not None for prices in in_file),
        has_flat_price=any(prices is None for prices in in_file),
    )


def _prices_in_file(network: Network, pump: str) -> Floats | None:
    """As in EPANET, a pump's own price and pattern each take the place of the global one."""
    price = float(_energy_value(network, "PRICE", pump) or 0) or float(_energy_value(network, "PRICE") or 0)
    if price <= 0:
        return None
    pattern = _energy_value(network, "PATT", pump) or _energy_value(network, "PATT") or ""
    return price * np.array(network.patterns.get(pattern) or (1.0,))


def _energy_value(network: Network, keyword: str, pump: str | None = None) -> str | None:
    """Lines read `GLOBAL keyword value` or `PUMP id keyword value`, and the last one counts."""
    value = None
    for line in network.document.rows("ENERGY"):
        is_global = line.word(0).startswith("GLOB")
        is_about_it = is_global if pump is None else not is_global and line.tokens[1:2] == (pump,)
        if is_about_it and line.word(len(line.tokens) - 2).startswith(keyword):
            value = line.tokens[-1]
    return value
