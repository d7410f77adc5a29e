"""What a run's passages through its periapsis show: frequencies, flybys, sections, eccentricity."""
