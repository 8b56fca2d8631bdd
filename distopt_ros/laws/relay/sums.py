"""Sums over the records that agents hold. `rows` are theirs in the pool, whose row 0 is empty."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from distopt_ros.arrays import Array, dot, norm
from distopt_ros.laws.records import Records
from distopt_ros.laws.relay.model import downhill

BLOCK = 2_000_000  # numbers of B that are gathered at once


class Pool(NamedTuple):
    """The fields of all records, with those that follow a target moved on to the present."""

    w: Array
    g: Array
    B: Array
    M: Array
    delta: Array
    normals: Array
    room: Array

    @classmethod
    def of(cls, records: Records, horizon: int) -> Pool:
        fields = records.pool_fields
        g, normals, room = fields["g"], fields["cuts"][..., :-1], fields["cuts"][..., -1]
        if horizon:
            ages = np.minimum(records.age_of(np.arange(len(g))), horizon)[:, None]
            g = g + ages * fields["g_rate"]
            room = room + ages * dot(normals, fields["cut_rate"][:, None])
        return cls(fields["w"], g, fields["B"], fields["M"], fields["delta"], normals, room)


def models(pool: Pool, rows: Array, x: Array) -> tuple[Array, Array, Array]:
    """The summed models' gradient and Hessian at x, and the sum of the magnitudes of the g."""
    if len(x) > 1 and rows.size * x.shape[1] ** 2 > BLOCK:
        halves = (models(pool, *half) for half in zip(*(np.array_split(a, 2) for a in (rows, x))))
        gradient, hessian, pulls = map(np.concatenate, zip(*halves))
        return gradient, hessian, pulls
    s, g, B, M = x[:, None] - pool.w[rows], pool.g[rows], pool.B[rows], pool.M[rows]
    u = downhill(g)
    along = np.maximum(dot(u, s), 0)
    cubic = u * (M * along)[..., None]
    gradient = (g + dot(B, s[:, :, None]) + cubic * along[..., None]).sum(axis=1)
    return gradient, B.sum(axis=1) + 2 * cubic.swapaxes(1, 2) @ u, np.abs(g).sum(axis=1)


def cuts(pool: Pool, rows: Array, x: Array) -> tuple[Array, Array, Array]:
    """The cuts' normals, their room at x, and the columns of `rows` that they are from."""
    agents, authors, slots = np.nonzero((norm(pool.normals) > 0)[rows])
    places = np.arange(len(agents)) - np.searchsorted(agents, agents)
    shape, source = (len(x), places.max(initial=-1) + 1), rows[agents, authors]
    normals, room, whose = np.zeros((*shape, x.shape[1])), np.zeros(shape), np.zeros(shape, int)
    normals[agents, places] = each = pool.normals[source, slots]
    room[agents, places] = pool.room[source, slots] - dot(each, x[agents] - pool.w[source])
    whose[agents, places] = authors
    return normals, room, whose


def fading(pool: Pool, rows: Array, step: Array) -> Array:
    along = np.maximum(dot(downhill(pool.g[rows]), step[:, None]), 0)
    return (pool.M[rows] * along * along * along).sum(axis=1)


def spread(pool: Pool, rows: Array, x: Array) -> tuple[Array, Array]:
    distances = norm(x[:, None] - pool.w[rows]) * (held := rows > 0)
    widest = np.maximum(distances, pool.delta[rows]).max(axis=1)
    return distances.sum(axis=1) / held.sum(axis=1), widest
