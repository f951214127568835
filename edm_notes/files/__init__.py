from edm_notes.files.distances import read_distances as read_distances
from edm_notes.files.matrices import read_correlation as read_correlation
from edm_notes.files.output import write_table as write_table
from edm_notes.files.points import read_anchors as read_anchors
from edm_notes.files.points import read_features as read_features
from edm_notes.files.structures import read_structure as read_structure
from edm_notes.files.structures import write_structure as write_structure
from edm_notes.files.tables import Format as Format
