"""The connected graphs that `split` and `random` topologies divide into parts."""

import math

import numpy as np

from distopt_ros.arrays import Array, random_stream


def base_links(kind: str, size: int, seed: int) -> Array:
    """The undirected edges of a base, as rows of two agents."""
    agents = np.arange(size)
    if kind == "ring":
        links = _ring(agents)
    elif kind == "path":
        links = _ring(agents)[:-1]
    elif kind == "star":
        links = np.c_[np.zeros(size - 1, dtype=int), agents[1:]]
    elif kind == "complete":
        links = np.transpose(np.triu_indices(size, 1))
    elif kind == "grid":
        width = math.ceil(math.sqrt(size))
        right = agents[(agents % width < width - 1) & (agents + 1 < size)]
        down = agents[agents + width < size]
        links = np.r_[np.c_[right, right + 1], np.c_[down, down + width]]
    else:  # three rings in random order make an expander, with high probability
        stream = random_stream(seed, 1)
        links = np.concatenate([_ring(stream.permutation(size)) for _ in range(3)])
    links = links[links[:, 0] != links[:, 1]]
    keys = links.min(axis=1).astype(np.int64) * size + links.max(axis=1)
    return links[np.sort(np.unique(keys, return_index=True)[1])]


def _ring(order: Array) -> Array:
    return np.c_[order, np.roll(order, -1)]


def directed_cycles(links: Array, size: int, stream: np.random.RandomState) -> list[list[int]]:
    """Cut both directions of every link into directed cycles, by walking at random."""
    exits: list[list[int]] = [[] for _ in range(size)]
    for a, b in links[stream.permutation(len(links))].tolist():
        exits[a].append(b)
        exits[b].append(a)
    cycles = []
    for first in stream.permutation(size).tolist():
        path, place = [first], {first: 0}
        while choices := exits[path[-1]]:
            turns_back = len(choices) > 1 and len(path) > 1 and choices[-1] == path[-2]
            following = choices.pop(-2 if turns_back else -1)
            if following in place:
                cut = place[following]
                cycles.append(path[cut:])
                for agent in path[cut + 1 :]:
                    del place[agent]
                del path[cut + 1 :]
            else:
                place[following] = len(path)
                path.append(following)
    return cycles
