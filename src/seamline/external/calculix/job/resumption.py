"""Going on within a dynamic step as if ccx had not stopped.

With the out-of-balance force r, the scheme of Hilber, Hughes and Taylor ends an increment with
M a = r + alpha (r - r_before). At a restart ccx finds M a = r instead, which damps the motion at
first order. So the difference acts as a load at the start. As ccx remembers that load for one
increment, a share of it acts at the end too, and cancels the memory.
"""

import numpy as np

from seamline.arrays import Array
from seamline.external.calculix.job.fittings import Fittings
from seamline.external.calculix.job.path import Loading
from seamline.external.calculix.job.results import NodalTable
from seamline.external.calculix.model.deck import Deck


def starting_loads(
    deck: Deck, fittings: Fittings, loadings: list[Loading], forces: list[NodalTable]
) -> dict[int, float]:
    """Return alpha times the last change of r, by added node. The deck's loads bring their own."""
    solids, number = deck.mesh.used, deck.step_at(loadings[1].time)
    earlier, last = (table.at(solids)[:, : deck.components] for table in forces)
    changes = earlier - last
    on_interface = _interface_forces(loadings[1]) - _interface_forces(loadings[0])
    changes[np.searchsorted(solids, fittings.interface)] += on_interface
    changes[deck.is_held(solids, number)] = 0
    sprung = np.array(fittings.robin_nodes, int)
    earlier, last = (table.at(sprung)[:, 0] for table in forces)
    loads = deck.steps[number].alpha * np.append(changes, earlier - last)
    return dict(zip([*fittings.stand_ins, *fittings.robin_nodes], loads.tolist(), strict=True))


def _interface_forces(loading: Loading) -> Array:
    return np.where(np.isnan(loading.values), np.nan_to_num(loading.loads), loading.reactions)
