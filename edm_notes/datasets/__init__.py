from edm_notes.datasets.networks import Network as Network
from edm_notes.datasets.networks import letters_network as letters_network
from edm_notes.datasets.networks import measure_network as measure_network
from edm_notes.datasets.networks import random_network as random_network
from edm_notes.datasets.networks import scatter_points as scatter_points
from edm_notes.datasets.networks import square_network as square_network
