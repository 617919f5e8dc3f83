"""Prioritizers that are written to jam a fleet."""


class FarthestFirst:
    def prioritize(self, graph):
        return graph.vehicles[::-1]


class Reversing:
    """The reverse of its own last ranking."""

    last = ()

    def prioritize(self, graph):
        places = {vehicle: place for place, vehicle in enumerate(self.last)}
        self.last = sorted(graph.vehicles, key=lambda vehicle: -places.get(vehicle, vehicle))
        return self.last
