"""The changes to a configuration that put seamline in control of its iterations."""

from xml.etree.ElementTree import Element, SubElement

from seamline.errors import InputError
from seamline.precice.document import children, insert_after, remove
from seamline.precice.scheme import CONTROL, Data, Scheme, data_of

DEFAULT_MAX_ITERATIONS = 200
GUARD = "Seamline-Is-Not-Loaded--use-seamline-precice-run-or-import-seamline.precice"
"""A mesh that only the drop-in fills. preCICE's complaint about it shows this name."""
EARLY_MEASURE = "residual-relative-convergence-measure"


def replace_acceleration(scheme: Scheme) -> None:
    for tag in children(scheme.tag, "acceleration:"):
        remove(scheme.tag, tag)
    # preCICE ends a window at its cap as if it had converged, so seamline must stop before.
    cap = scheme.limit("max-iterations") or max(
        DEFAULT_MAX_ITERATIONS, scheme.limit("min-iterations") or 0
    )
    if not children(scheme.tag, "max-iterations"):
        _add(scheme.tag, "max-iterations", {})
    children(scheme.tag, "max-iterations")[0].set("value", str(cap + 1))


def hand_over_measures(scheme: Scheme) -> None:
    """A prediction differs from the last iterate, so no measure of preCICE's may hold it back."""
    for tag in scheme.measure_tags():
        if not scheme.seen_as(data_of(tag)):
            raise InputError(
                f"with early prediction the drop-in must judge {data_of(tag)} itself, but "
                f"{scheme.second} does not get it from read_data. Do without early prediction."
            )
        if "strict" in tag.attrib:  # dropping suffices too keeps the test at least as strict
            for other in scheme.measure_tags():
                other.attrib.pop("suffices", None)
            del tag.attrib["strict"]


def add_control(scheme: Scheme, early_prediction: bool) -> Data:
    """Add a field that changes in each iteration until seamline is done with the window."""
    written, exchanged = scheme.carrier()
    if not scheme.action:
        _add_reader(scheme, exchanged)
    _add(scheme.root, "data:scalar", {"name": CONTROL}, after="data:")
    for mesh in dict.fromkeys([written, exchanged]):
        _add(scheme.named("mesh", mesh), "use-data", {"name": CONTROL})
    _add(scheme.participant, "write-data", {"name": CONTROL, "mesh": written})

    where = {"data": CONTROL, "mesh": exchanged}
    route = {"from": scheme.second, "to": scheme.first, "substeps": "false"}
    _add(scheme.tag, "exchange", where | route)
    test = where | {"limit": "0.5", "strict": "true"}
    if all(measure.data for measure in scheme.measures()):
        test["suffices"] = "true"  # seamline applies them all, and preCICE's test adds nothing
    _add(scheme.tag, EARLY_MEASURE if early_prediction else "absolute-convergence-measure", test)
    return Data(exchanged, CONTROL)


def add_guard(scheme: Scheme) -> None:
    """Make ``initialize`` fail in a solver that lacks the drop-in, which would run unaccelerated.

    Scaling by area is refused on a mesh without edges, and needs nothing of the partner.
    """
    mesh = _add(scheme.root, "mesh", {"name": GUARD, "dimensions": "2"})
    SubElement(mesh, "use-data", name=CONTROL)
    _add(scheme.participant, "provide-mesh", {"name": GUARD})
    _add(scheme.participant, "write-data", {"name": CONTROL, "mesh": GUARD})
    where = {"timing": "write-mapping-post", "mesh": GUARD}
    SubElement(
        _add(scheme.participant, "action:multiply-by-area", where), "target-data", name=CONTROL
    )


def _add_reader(scheme: Scheme, mesh: str) -> None:
    """precice-config-check wants all data read. Neither way costs the partner a mapping."""
    where = {"name": CONTROL, "mesh": mesh}
    used = {Data(mesh, t.get("name", "")) for t in children(scheme.named("mesh", mesh), "use-data")}
    if not any(tag.get("name") == mesh for tag in children(scheme.participant, "provide-mesh")):
        _add(scheme.named("participant", scheme.first), "read-data", where)
    elif used <= {*scheme.declared("write"), *scheme.declared("read")}:
        # An integral covers all data of its mesh, and crashes on any that has no values.
        _add(scheme.participant, "watch-integral", where | {"scale-with-connectivity": "false"})


def _add(parent: Element, tag: str, attributes: dict[str, str], after: str = "") -> Element:
    """Add a tag after the last of its kind, or else at the end."""
    siblings = children(parent, after or tag) or list(parent)
    if not siblings:
        raise InputError(f"<{parent.tag}> is empty. Check the file with precice-config-validate.")
    added = Element(tag, attributes)
    insert_after(parent, siblings[-1], added)
    return added
