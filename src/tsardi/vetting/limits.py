"""Every threshold of the vetting tests, with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    # Two dips fit some period whatever they are, unless both were seen whole.
    fewest_events: int = 3
    # The lowest few points of any curve line up at some period.
    fewest_points: int = 6
    # Up to so many bad nights line up at some period, but their depths differ.
    chance_events: int = 5
    erratic_sigma: float = 3.5
    # A repeating signal survives the loss of one night, camera or lunar phase...
    rest_sigma: float = 3.0
    # ...or else that part is no deeper than the rest, which only had less to say.
    part_sigma: float = 3.5
    # Events that drift by fewer durations than this always come at the same hour.
    day_drift: float = 1.5
    twilight_share: float = 0.75
    # The daily pattern changes over a season of some 170 d, which leaves weak dips so near a day.
    day_nearness: float = 0.006
    beside_day_sigma: float = 9.0
    # A ramp is at the same end of every run, and a planet is not.
    edge_share: float = 0.95

    # A sine takes under half of the chi-square of any dip shorter than a quarter of its period.
    sine_share: float = 0.8
    brightening_share: float = 0.8
    # In stellar radii; any closer, and the two would touch.
    least_orbit: float = 1.6
    # A dip under this share of a wave's amplitude, in step with it, is a part of its shape.
    wave_share: float = 1.0
    # What the model of so huge a wave leaves is as deep as a transit, at any period.
    huge_wave: float = 0.15
    # A large pulsation changes from cycle to cycle, which leaves side peaks this far from its own.
    large_wave: float = 0.05
    side_peaks: float = 0.03
    # A smaller wave has no detail so sharp that a sine takes less of it.
    smooth_detail: float = 0.3

    # Chance passes this in one planet in 700.
    odd_even_sigma: float = 3.2
    # Spots change a planet's depth by a few per cent, and its times by a part of its ingress.
    odd_even_share: float = 0.06
    # Two eclipses that repeat after three periods or more leave the other places empty.
    empty_sigma: float = 2.5
    empty_share: float = 0.2
    delay_sigma: float = 4.5
    delay_share: float = 0.02
    # Half an orbit later is one trial, and any phase is about a hundred.
    secondary_sigma: float = 4.0
    any_phase_sigma: float = 4.8
    secondary_repeat_sigma: float = 2.0
    # The hottest Jupiters shine with a tenth of the light that they hide.
    planet_secondary_share: float = 0.12
    # The chi-square by which a V beats every U. Odds of 10 to 1 are enough, as few planets graze.
    grazing_gain: float = 4.6
    # A V with this much of a hint of unequal eclipses, or of a secondary, has two eclipses.
    hint_sigma: float = 2.0
    # In Jupiter radii. Only planets within so many stellar radii are hot enough to swell.
    hot_radius: float = 2.2
    cool_radius: float = 1.5
    hot_orbit: float = 15.0
    # A Jupiter's on a star of 0.2 solar radii; whatever the density says, more is a star.
    radius_ratio: float = 0.5
    # Only a star hides this much, and the two eclipses of stars are rarely far apart.
    stellar_depth: float = 0.08
    # An eccentric orbit or a swollen star accounts for less than this factor in density.
    density_factor: float = 8.0
    # Tides tell the companion's mass over the star's; a planet has at most 0.013 of the Sun's.
    tide_sigma: float = 5.0
    mass_ratio: float = 0.05
    # A wave that would need a heavier companion than this is spots that turn with the orbit.
    heaviest_companion: float = 5.0

    # In arcseconds: the reach of a bright star on the coarsest survey pixels.
    blend_radius: float = 300.0
    # So many stars with one ephemeris are the observing's, unless one far outshines the rest.
    many_stars: int = 4
    source_lead: float = 3.0
    # So many of the events must agree to this share of the duration, or planets match by chance.
    shared_events: float = 0.65
    event_slack: float = 0.25
    # A distant star is the source only if chance would give fewer matches than this.
    chance_matches: float = 0.01
    # A depth that is seen by fewer sigma is much of it noise, and counts for less.
    marginal_sigma: float = 10.0

    def planet_radius(self, orbit: float) -> float:
        return self.hot_radius if orbit < self.hot_orbit else self.cool_radius


LIMITS = Limits()
