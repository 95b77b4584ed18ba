"""Where to listen for a leak, as a table and on the map."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pressure_tool.network.model import Network
from pressure_tool.search.leaks.estimates import LeakEstimate
from pressure_tool.studies.common.presentation.parts import LikelihoodLayer, MapValue, Mark
from pressure_tool.studies.common.records import Length


@dataclass(frozen=True, kw_only=True)
class SearchAreaRow:
    leak_node: str
    rank: int  # from 1 for each leak, by likelihood for each metre of pipe
    link: str
    likelihood: float  # that the leak is on this pipe
    length: Length
    cumulative_length: Length  # of this pipe and those ranked before it


def search_area_rows(network: Network, leak: LeakEstimate) -> Iterator[SearchAreaRow]:
    area = leak.search_area
    cumulative_length_m = network.length_m[area.pipes].cumsum()
    for index, pipe in enumerate(area.pipes):
        yield SearchAreaRow(
            leak_node=network.node_ids[leak.node],
            rank=index + 1,
            link=network.link_ids[pipe],
            likelihood=area.likelihoods[index],
            length=network.length_m[pipe],
            cumulative_length=cumulative_length_m[index],
        )


def likelihood_layer(rows: Iterable[SearchAreaRow]) -> LikelihoodLayer:
    """A pipe may lie in the search areas of several leaks."""
    by_pipe: dict[str, float] = {}
    for row in rows:
        by_pipe[row.link] = by_pipe.get(row.link, 0.0) + row.likelihood
    return LikelihoodLayer(by_pipe)


def search_area_marks(rows: Sequence[SearchAreaRow]) -> Iterator[Mark]:
    likelihoods = likelihood_layer(rows).by_pipe
    for pipe in rows:
        likelihood = MapValue("leak_likelihood", likelihoods[pipe.link])
        rank = MapValue("search_rank", pipe.rank, label="Rank in the search")
        yield Mark("link", pipe.link, values=(likelihood, rank))
