"""The names under which journals know the built-in optimizers, and their sources as BibTeX."""

import re
from collections.abc import Iterable
from functools import cache

import numpy as np

from experiments.papers.matching import is_built_in
from experiments.papers.papers import DATA
from experiments.plan.plan import Configuration, Plan
from pvcore.problems import builtin
from pvcore.problems.problem import Problem

_ICO, _ISSAEDO = "memon2023ico", "abdelmageed2024issaedo"
_BFPA, _DPGSK = "liu2023bfpa", "xiong2023dpgsk"
# By optimizer: its name in a journal, and then the keys of its sources in references.bib.
_OPTIMIZERS = {
    "agde": ("AGDE", "mohamed2019agde"),
    "aplo": ("APLO", "alanazi2022aplo"),
    "atlde": ("ATLDE", "li2020atlde"),
    "bfpa": ("BFPA", _BFPA),
    "bfpa-printed": ("BFPA-printed", _BFPA),
    "blpso": ("BLPSO", "chen2017blpso"),
    "bsa": ("BSA", "civicioglu2013bsa"),
    "cbo": ("CBO", "kaveh2014cbo"),
    "clpso": ("CLPSO", "liang2006clpso"),
    "cmaes": ("CMA-ES", "hansen2001cmaes"),
    "cmm-de-bbo": ("CMM-DE/BBO", "chen2016cmm"),
    "co": ("CO", "akbari2022co", _ICO),
    "co-adjusted": ("CO-adjusted", "akbari2022co", _ICO),
    "code": ("CoDE", "wang2011code"),
    "csa": ("CSA", "feng2021csa"),
    "de": ("DE", "storn1997de"),
    "de-bbo": ("DE/BBO", "gong2010debbo"),
    "de-inplace": ("DE-inplace", "storn1997de", _ISSAEDO),
    "de-woa": ("DE-WOA", "xiong2018dewoa"),
    "derl": ("DERL", "hu2021derl"),
    "dpgsk": ("DPGSK", _DPGSK),
    "dpgsk-printed": ("DPGSK-printed", _DPGSK),
    "edo": ("EDO", _ISSAEDO),
    "edode": ("EDODE", _ISSAEDO),
    "ejaya": ("EJAYA", "yang2021ejaya"),
    "epsde": ("EPSDE", "mallipeddi2011epsde"),
    "fpa": ("FPA", "yang2012fpa", _BFPA),
    "ga": ("GA", "holland1992ga"),
    "gotlbo": ("GOTLBO", "chen2016gotlbo"),
    "gsk": ("GSK", "mohamed2020gsk", _DPGSK),
    "gsk-junior": ("GSK-junior", _DPGSK),
    "gsk-senior": ("GSK-senior", _DPGSK),
    "gwo": ("GWO", "mirjalili2014gwo"),
    "hho": ("HHO", "heidari2019hho"),
    "ico": ("ICO", _ICO),
    "ico-printed": ("ICO-printed", _ICO),
    "ijaya": ("IJAYA", "yu2017ijaya"),
    "issaedo": ("ISSAEDO", _ISSAEDO),
    "issaedo-printed": ("ISSAEDO-printed", _ISSAEDO),
    "itlbo": ("ITLBO", "li2019itlbo"),
    "jade": ("JADE", "zhang2009jade"),
    "jaya": ("JAYA", "rao2016jaya"),
    "jde": ("jDE", "brest2006jde"),
    "least-squares": ("Levenberg-Marquardt", "marquardt1963lm"),
    "lshade": ("L-SHADE", "tanabe2014lshade"),
    "made": ("MADE", "li2019made"),
    "mlbsa": ("MLBSA", "yu2018mlbsa"),
    "mpa": ("MPA", "faramarzi2020mpa"),
    "mpede": ("MPEDE", "wu2016mpede"),
    "nelder-mead": ("Nelder-Mead", "nelder1965simplex"),
    "pgjaya": ("PGJAYA", "yu2019pgjaya"),
    "ppso": ("PPSO", "ghasemi2019ppso"),
    "pso": ("PSO", "kennedy1995pso"),
    "random": ("Random",),
    "rime": ("RIME", "su2023rime"),
    "sade": ("SaDE", "qin2009sade"),
    "salp": ("Salp", "mirjalili2017salp"),  # Journals call both this and the sparrow search SSA.
    "satlbo": ("SATLBO", "yu2017satlbo"),
    "sede": ("SEDE", "liang2020sede"),
    "sparrow": ("Sparrow", "xue2020sparrow", _ISSAEDO),
    "ssade": ("SSADE", _ISSAEDO),
    "ssaedo": ("SSAEDO", _ISSAEDO),
    "stlbo": ("STLBO", "niu2014stlbo"),
    "tlabc": ("TLABC", "chen2018tlabc"),
    "tlbo": ("TLBO", "rao2011tlbo"),
    "woa": ("WOA", "mirjalili2016woa"),
    "wso": ("WSO", "ayyarao2022wso"),
}
# By a built-in problem that has the curve.
_CURVES = {
    "rtc-sdm": ("easwarakhanthan1986curves",),
    "pwp201": ("easwarakhanthan1986curves",),
    "stm6": ("tong2016curves", _DPGSK),
    "stp6": ("tong2016curves", _DPGSK),
}


def journal_name(optimizer_name: str) -> str:
    """Return the name that journals print for a built-in optimizer, or any other name as it is.

    >>> journal_name("dpgsk"), journal_name("lshade"), journal_name("mine")
    ('DPGSK', 'L-SHADE', 'mine')
    """
    return _OPTIMIZERS.get(optimizer_name, (optimizer_name,))[0]


def optimizer_keys(configuration: Configuration) -> tuple[str, ...]:
    """Return the BibTeX keys of an optimizer's sources. A user's optimizer has none."""
    known = _OPTIMIZERS.get(configuration.optimizer.name, ())
    return known[1:] if is_built_in(configuration) else ()


def curve_keys(problem: Problem) -> tuple[str, ...]:
    """Return the BibTeX keys of a built-in curve's sources, whatever the problem's label."""
    for name, keys in _CURVES.items():
        if np.array_equal(problem.current, _built_in(name).current):
            return keys
    return ()


def bibtex(plan: Plan) -> str:
    """Return the entries for a plan's paper, built-in optimizers and built-in curves."""
    keys = [*_OPTIMIZERS[plan.paper][1:]] if plan.paper else []
    one_of_each = {(c.optimizer.name, c.optimizer.revision): c for c in plan.configurations}
    keys += [key for c in one_of_each.values() for key in optimizer_keys(c)]
    keys += [key for problem in plan.problems for key in curve_keys(problem)]
    return entries(keys)


def entries(keys: Iterable[str]) -> str:
    """Return the BibTeX entries with these keys, each once."""
    return "\n".join(_library()[key] for key in dict.fromkeys(keys))


_built_in = cache(builtin.problem)


@cache
def _library() -> dict[str, str]:
    text = (DATA / "references.bib").read_text("utf-8")
    return {entry[1]: entry[0] for entry in re.finditer(r"(?ms)^@\w+\{(\w+),.*?^\}\n", text)}
