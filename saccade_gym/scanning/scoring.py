"""Agents' scores against people, beside four controls. docs/scan.md defines each."""

import zlib
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from saccade_gym.reporting import intervals
from saccade_gym.scanning.measures import PeoplesMaps, ks_distance, sequence_scores
from saccade_gym.scanning.viewing import Gaze, Viewing

UNIFORM, CENTRE, STILL, PERSON = CONTROLS = (
    "uniform",
    "centre bias",
    "never moving",
    "held-out viewer",
)
CONTROL_PATHS = 50  # On each picture
MOST_SCORED = 200  # Fixations of one path
MEASURES = ["nss", "auc", "sequence"]


def score(
    viewings: Sequence[Viewing], saccades: int, start_deg: complex
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each agent and control, and the same for each picture."""
    spread = _spread(viewings)
    rows = []
    agents: dict[str, list[Gaze]] = defaultdict(list)
    people: dict[str, list[Gaze]] = defaultdict(list)
    for viewing in viewings:
        count = scored_count(viewing, saccades)
        paths = {
            label: [g.part(0, count + 1) for g in own] for label, own in viewing.agents.items()
        }
        paths |= _controls(viewing, count, spread, start_deg)
        rows += _picture_rows(viewing, paths, count)
        for label, own in paths.items():
            agents[label] += [gaze.part(1) for gaze in own]
        for viewer, gaze in viewing.people.items():
            people[viewer].append(gaze.part(0, count))
    by_picture = pd.DataFrame(rows)
    distances = _distances(agents, [_samples(own) for own in people.values()])
    return _summary(by_picture).join(distances).reset_index(), by_picture


def scored_count(viewing: Viewing, saccades: int) -> int:
    """As many fixations as the median viewer made."""
    made = np.median([len(gaze.places_deg) for gaze in viewing.people.values()])
    return min(int(made), saccades, MOST_SCORED)


def _spread(viewings: Sequence[Viewing]) -> np.ndarray:
    """People's RMS distance from the centre, as shares of the width and the height."""
    shares = [
        np.column_stack([gaze.places_deg.real, gaze.places_deg.imag]) / viewing.frame.size_deg
        for viewing in viewings
        for gaze in viewing.people.values()
    ]
    return np.maximum(np.sqrt(np.mean(np.vstack(shares).clip(-0.5, 0.5) ** 2, axis=0)), 1e-6)


def _controls(
    viewing: Viewing, count: int, spread: np.ndarray, start_deg: complex
) -> dict[str, list[Gaze]]:
    """Like an agent's, their paths begin with the start."""
    rng = np.random.default_rng(zlib.crc32(viewing.name.encode(errors="replace")))
    shape, reach = (CONTROL_PATHS, count, 2), 0.5 / spread
    shares = {
        UNIFORM: rng.uniform(-0.5, 0.5, shape),
        CENTRE: spread * scipy.stats.truncnorm.ppf(rng.random(shape), -reach, reach),
    }
    untimed_ms = np.full(count + 1, np.nan)
    paths = {
        label: [
            Gaze(np.append(start_deg, path @ (1, 1j)), untimed_ms)
            for path in places * viewing.frame.size_deg
        ]
        for label, places in shares.items()
    }
    return paths | {STILL: [Gaze(np.array([start_deg]), untimed_ms[:1])]}


def _picture_rows(viewing: Viewing, paths: dict[str, list[Gaze]], count: int) -> list[dict]:
    people_deg = [gaze.places_deg for gaze in viewing.people.values()]
    maps, scores = PeoplesMaps(people_deg, viewing.frame.size_deg), {}
    for label, own in paths.items():
        # An eye that makes too few saccades stays where it is.
        places_deg = np.array([g.places_deg.take(range(1, count + 1), mode="clip") for g in own])
        sequence = [sequence_scores(places_deg, viewer_deg) for viewer_deg in people_deg]
        scores[label] = [
            np.mean(each) for each in (*maps.nss_and_auc(places_deg.ravel()), sequence)
        ]
    scores[PERSON] = _held_out(maps, people_deg, count)
    about = {"viewers": len(people_deg), "fixations": count}
    return [
        {
            "picture": viewing.name,
            "agent": label,
            **about,
            **dict(zip(MEASURES, values, strict=True)),
        }
        for label, values in scores.items()
    ]


def _held_out(maps: PeoplesMaps, people_deg: list[np.ndarray], count: int) -> list[float]:
    """Each viewer against the others, averaged."""
    if len(people_deg) < 2:
        return [np.nan] * len(MEASURES)
    padded_deg = np.full((len(people_deg), count), complex(np.nan))
    for row, viewer_deg in zip(padded_deg, people_deg, strict=True):
        row[: len(viewer_deg)] = viewer_deg[:count]
    viewers, _ = np.nonzero(is_made := np.isfinite(padded_deg))
    own = (each[viewers, np.arange(len(viewers))] for each in maps.nss_and_auc(padded_deg[is_made]))
    nss, auc = (np.mean(np.bincount(viewers, each) / is_made.sum(axis=1)) for each in own)
    pairs = np.array([sequence_scores(padded_deg, viewer_deg) for viewer_deg in people_deg])
    return [nss, auc, pairs[~np.eye(len(pairs), dtype=bool)].mean()]


def _summary(by_picture: pd.DataFrame) -> pd.DataFrame:
    """Means over pictures. The intervals resample the pictures."""
    groups = by_picture.groupby("agent", sort=False)
    summary = groups[MEASURES].mean().assign(pictures=groups["nss"].count())
    nss = by_picture.pivot(index="picture", columns="agent", values="nss")[summary.index]
    values, (centre, person) = nss.to_numpy(), nss.columns.get_indexer([CENTRE, PERSON])

    def gap_shares(rows: np.ndarray) -> np.ndarray:
        totals = values[rows[np.isfinite(values[rows, person])]].sum(axis=0)
        gap = totals[person] - totals[centre]
        return (totals - totals[centre]) / (gap if gap > 0 else np.nan)

    summary[["nss_low", "nss_high"]] = [intervals.mean(own)[1:3] for own in values.T]
    summary["gap_share"] = gap_shares(np.arange(len(nss)))
    ends = intervals.bootstrap(gap_shares, len(nss)) if len(nss) > 1 else np.nan
    summary[["gap_share_low", "gap_share_high"]] = ends
    estimates = [name + end for name in ("nss", "gap_share") for end in ("", "_low", "_high")]
    return summary[["pictures", *estimates, "auc", "sequence"]]


def _samples(gazes: Sequence[Gaze]) -> list[np.ndarray]:
    """The amplitudes between their fixations, and the durations of those."""
    amplitudes_deg = np.concatenate([abs(np.diff(gaze.places_deg)) for gaze in gazes])
    return [amplitudes_deg, np.concatenate([gaze.durations_ms for gaze in gazes])]


def _distances(agents: dict[str, list[Gaze]], people: list[list[np.ndarray]]) -> pd.DataFrame:
    def from_people(samples: list[np.ndarray], people: list[list[np.ndarray]]) -> list[float]:
        """No saccade at all is as far as can be."""
        pooled = map(np.concatenate, zip(*people, strict=True))
        return [
            ks_distance(own if len(own) else np.array([np.inf]), theirs)
            for own, theirs in zip(samples, pooled, strict=True)
        ]

    rows = {label: from_people(_samples(own), people) for label, own in agents.items()}
    moved = [number for number, own in enumerate(people) if len(own[0]) and len(people) > 1]
    held_out = [from_people(people[n], people[:n] + people[n + 1 :]) for n in moved]
    rows[PERSON] = list(pd.DataFrame(held_out, columns=[0, 1], dtype=float).mean())
    return pd.DataFrame.from_dict(rows, "index", columns=["ks_amplitude", "ks_duration"])
