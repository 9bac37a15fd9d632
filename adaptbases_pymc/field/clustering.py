"""The paper's partition: agglomerative clustering of residuals among Voronoi neighbours (Heaton et al. 2017)."""

import heapq
from collections.abc import Iterator

import numpy as np
from scipy.spatial import Delaunay

from .square import SIDE, cells_of, nearest


def aggregate(xy: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """About `nodes` occupied lattice points, and the one that each row belongs to."""
    size = max(2, round(np.sqrt(nodes)))
    while True:
        cells = cells_of(xy, size)
        occupied = np.unique(cells[:, 0] * size + cells[:, 1])
        if len(occupied) >= 0.8 * nodes or size > 4 * nodes:
            break
        size = int(size * 1.15) + 1
    sites = (np.column_stack(np.divmod(occupied, size)) + 0.5) * (SIDE / size)
    # A row on the line between two cells may go to either, which can leave a point with no rows.
    used, member = np.unique(nearest(xy, sites), return_inverse=True)
    return sites[used], member


def voronoi_neighbours(sites: np.ndarray) -> np.ndarray:
    """Pairs of sites whose Voronoi cells share a border, shape (pair, 2)."""
    _, spread, axes = np.linalg.svd(sites - sites.mean(axis=0), full_matrices=False)
    if len(sites) < 3 or spread[1] < 1e-9 * spread[0]:
        along = np.argsort(sites @ axes[0])
        return np.column_stack([along[:-1], along[1:]])
    mesh = Delaunay(sites)
    # On a lattice four sites share a circle. The diagonal between them borders at a point only.
    pairs = []
    for corner in range(3):
        apex, first, second = (mesh.simplices[:, (corner + turn) % 3] for turn in range(3))
        across = mesh.simplices[mesh.neighbors[:, corner]].sum(axis=1) - first - second
        inner = mesh.neighbors[:, corner] >= 0
        angles = _angle(sites, apex, first, second) + _angle(sites, np.where(inner, across, apex), first, second)
        real = ~inner | (angles < np.pi - 1e-9)
        pairs.append(np.column_stack([first, second])[real])
    return np.unique(np.sort(np.vstack(pairs), axis=1), axis=0)


def _angle(sites: np.ndarray, apex: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    u, v = sites[first] - sites[apex], sites[second] - sites[apex]
    return np.arctan2(np.abs(u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]), (u * v).sum(axis=1))


class _Clusters:
    """Clusters of sites. `borders[a][b]` is the total length and the number of links between a and b."""

    def __init__(self, sites: np.ndarray, rows: np.ndarray, totals: np.ndarray) -> None:
        self.label = np.arange(len(sites))
        self.rows, self.totals = rows.astype(float), totals.copy()
        self.borders: dict[int, dict[int, np.ndarray]] = {site: {} for site in range(len(sites))}
        for a, b in voronoi_neighbours(sites).tolist():
            self.borders[a][b] = self.borders[b][a] = np.array([np.linalg.norm(sites[a] - sites[b]), 1])

    def dissimilarity(self, a: int, b: int) -> float:
        length, links = self.borders[a][b]
        gap = self.totals[a] / self.rows[a] - self.totals[b] / self.rows[b]
        return self.rows[a] * self.rows[b] / (self.rows[a] + self.rows[b]) * gap**2 * links / length

    def offers(self, a: int) -> Iterator[tuple[float, int, int, float]]:
        """Merges open to `a`. The last item, their joint size, shows later whether an offer is stale."""
        return ((self.dissimilarity(a, b), a, b, self.rows[a] + self.rows[b]) for b in self.borders[a])

    def merge(self, kept: int, lost: int) -> None:
        self.label[self.label == lost] = kept
        self.rows[kept] += self.rows[lost]
        self.totals[kept] += self.totals[lost]
        for other, border in self.borders.pop(lost).items():
            del self.borders[other][lost]
            if other != kept:
                self.borders[kept][other] = self.borders[other][kept] = self.borders[kept].get(other, 0) + border


def cluster(
    xy: np.ndarray, residuals: np.ndarray, regions: int, *, nodes: int, fewest_rows: int
) -> tuple[np.ndarray, np.ndarray]:
    """Lattice points and their regions. Regions under `fewest_rows` join their most similar neighbour."""
    sites, member = aggregate(xy, nodes)
    clusters = _Clusters(sites, np.bincount(member), np.bincount(member, residuals))
    queue = sorted(offer for site in range(len(sites)) for offer in clusters.offers(site))
    while len(clusters.borders) > regions:
        _, a, b, size = heapq.heappop(queue)
        if b in clusters.borders.get(a, ()) and clusters.rows[a] + clusters.rows[b] == size:
            clusters.merge(a, b)
            for offer in clusters.offers(a):
                heapq.heappush(queue, offer)
    while len(clusters.borders) > 1:
        smallest = min(clusters.borders, key=lambda a: clusters.rows[a])
        if clusters.rows[smallest] >= fewest_rows:
            break
        clusters.merge(min(clusters.offers(smallest))[2], smallest)
    return sites, np.unique(clusters.label, return_inverse=True)[1]


def compact_regions(xy: np.ndarray, regions: int, *, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """As `cluster`, from the locations alone (Ward's method), for when there are no residuals."""
    from scipy.cluster.hierarchy import cut_tree, ward

    sites, _ = aggregate(xy, nodes)
    return sites, cut_tree(ward(sites), n_clusters=min(regions, len(sites)))[:, 0]
