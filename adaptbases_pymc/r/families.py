"""R's family objects, known by their `$family` and `$link`, as our families."""

from ..errors import InputError
from ..families import FAMILIES, family_for

# Where stats, mgcv, glmmTMB and sdmTMB spell a name otherwise than we do, apart from capitals.
_SPELLINGS = {
    "negative binomial": "negative_binomial",
    "nbinom2": "negative_binomial",
    "beta regression": "beta",
    "betabinomial": "beta_binomial",
    "scaled t": "student_t",
    "student": "student_t",
    "t": "student_t",
}
# R has one family for successes, whether in one trial or in many.
_IN_ONE_TRIAL = {"binomial": "bernoulli"}
_IN_MANY_TRIALS = {one: many for many, one in _IN_ONE_TRIAL.items()}


def resolve(names: list[str], links: list[str]) -> dict[str, object]:
    """sdmTMB's delta families have two names and two links. With no links, the family has its usual one."""
    parts = [_SPELLINGS.get(name.casefold(), name.casefold()) for name in names]
    name = f"delta_{parts[1]}" if len(parts) == 2 and parts[0] in _IN_ONE_TRIAL else " and ".join(parts)
    name = _IN_MANY_TRIALS.get(name, name)
    if name not in FAMILIES:
        shown, known = " and ".join(names), ", ".join(f'"{each}"' for each in FAMILIES)
        fixed = " Every parameter is estimated, so give the family without a value." if shown.endswith(")") else ""
        raise InputError(f"The family {shown!r} is not supported.{fixed} Use one of: {known}.")
    allowed = [link.name for link in FAMILIES[name].links]
    link = links[0] if links else allowed[0]
    if link not in allowed:
        raise InputError(
            f"The {link} link is not supported for the {name} family. Use one of: {', '.join(allowed)}, "
            f'as in link = "{allowed[0]}".'
        )
    family = family_for(name, link)
    if links[1:] not in ([], [family.link.name]):
        raise InputError(f"The {links[1]} link is not supported for the amounts in {name}. Use {family.link.name}.")
    return {
        "name": name,
        "link": link,
        "eta_link": family.link.name,
        "successes": family.needs_trials,
        "per_area": family.per_area,
        "in_one_trial": _IN_ONE_TRIAL.get(name),
    }


ACTIONS = (resolve,)
