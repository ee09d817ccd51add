"""Which family each operation is of, as the tables of setups name them."""

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.readers.constraints.setups import family_labels
from jaxsched_instances.io.readers.reading import Reading
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import folded, listed, quoted
from jaxsched_instances.validation import spell_option


def families_of(shop: Instance, by_job: dict[int, str], reading: Reading) -> list[str]:
    """Returns each operation's own, or else its job's. With none named, each job is one."""
    owners = [job for job, length in enumerate(shop.job_lengths.tolist()) for _ in range(length)]
    old = shop.constraints
    labels = setup_families(reading)
    if any(reading.families) or by_job:
        own = reading.families or len(owners) * [""]
        families = [name or by_job.get(job, "") for name, job in zip(own, owners, strict=True)]
    elif old.families is not None and old.family_names:
        families = [old.family_names[family] for family in old.families.tolist()]
    else:
        aliases = reading.job_aliases.items()
        spelled = {job: labels[alias] for alias, jobs in aliases if alias in labels for job in jobs}
        families = [spelled.get(job, job) for job in map(Labels(shop).job, owners)]
    if labels and {*map(folded, families)}.isdisjoint(labels):
        raise InputError(
            f"{reading.side_tables['setups'][0].source}: no operation is of the families "
            f"{listed(map(quoted, labels.values()))}; the shop has "
            f"{listed(map(quoted, dict.fromkeys(families)))}. Give each job's or step's in a "
            f"column 'family', or name that with {spell_option('columns', {'family': 'HEADER'})}"
        )
    return families


def setup_families(reading: Reading) -> dict[str, str]:
    """Returns the families that the setups name, by their folded forms."""
    grids = reading.side_tables["setups"]
    return {folded(label): label for grid in grids for label in family_labels(grid, reading)}
