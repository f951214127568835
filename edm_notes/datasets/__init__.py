from edm_notes.datasets.correlations import (
    correlation_with_zeros as correlation_with_zeros,
)
from edm_notes.datasets.correlations import (
    forward_rate_correlation as forward_rate_correlation,
)
from edm_notes.datasets.correlations import noisy_correlation as noisy_correlation
from edm_notes.datasets.correlations import (
    random_rate_correlation as random_rate_correlation,
)
from edm_notes.datasets.molecules import Molecule as Molecule
from edm_notes.datasets.molecules import lattice_molecule as lattice_molecule
from edm_notes.datasets.molecules import nmr_bounds as nmr_bounds
from edm_notes.datasets.networks import Network as Network
from edm_notes.datasets.networks import letters_network as letters_network
from edm_notes.datasets.networks import measure_network as measure_network
from edm_notes.datasets.networks import random_network as random_network
from edm_notes.datasets.networks import scatter_points as scatter_points
from edm_notes.datasets.networks import square_network as square_network
from edm_notes.datasets.partial_tables import COMPLETION_CASES as COMPLETION_CASES
from edm_notes.datasets.partial_tables import neighbor_network as neighbor_network
from edm_notes.datasets.partial_tables import (
    random_partial_table as random_partial_table,
)
from edm_notes.datasets.tables import Table as Table
from edm_notes.datasets.tables import comparative_table as comparative_table
from edm_notes.datasets.tables import torgerson as torgerson
from edm_notes.datasets.tables import wheel as wheel
from edm_notes.datasets.manifolds import Manifold as Manifold
from edm_notes.datasets.manifolds import random_gaps as random_gaps
from edm_notes.datasets.manifolds import staggered_gaps as staggered_gaps
from edm_notes.datasets.manifolds import swiss_roll as swiss_roll
from edm_notes.datasets.manifolds import turning_object as turning_object
