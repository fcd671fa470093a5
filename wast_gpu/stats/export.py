"""The ways out of a posterior: to a figure, to a folder, and to other libraries."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wast_gpu.errors import InputError
from wast_gpu.stats.columns import optional
from wast_gpu.stats.pointwise import pointwise

if TYPE_CHECKING:
    import networkx


class Export:
    """A part of `Posterior`."""

    sample: Any
    model: Any
    inference_data: Any
    # Set by whatever ran or opened the chains, since only it knows how they would go on.
    saver: Callable[..., Path] | None = None

    def plot(self, name: str | None = None, file: str | os.PathLike[str] | None = None, **look: Any) -> Any:
        """One of the run's figures, as a Matplotlib `Figure`.

        Parameters
        ----------
        name : str, optional
            Its name in a run's `figures` folder, such as "network", "map" or "tree". By default the main one.
        file : path, optional
            Where to save it too. The ending gives the format, and the text stays text in a PDF or an SVG.
        width, height : float, optional
            In inches. A network, a map or a matrix keeps its shape, and fits inside them.
        cut : float, optional
            The least strength of an edge that is drawn, or the least support of a clade.
        labels : dict, path or False, optional
            Other names for some nodes, a CSV with the columns `node` and `label`, or no names.
        colours : list or "grey", optional
            The groups' colours, in order.

        Examples
        --------
        >>> posterior.plot("network", "figure-1.svg", width=3.3, cut=0.2, colours="grey")
        <Figure ...>
        """
        return self.model.view(self).plot(name, file, look)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True, existing: str = "refuse") -> Path:
        """Writes a run's folder that `load`, `resume` and `wast report` open, and returns its path.

        Parameters
        ----------
        folder : path
            If the posterior pools several runs, each gets a folder of its own inside this one.
        report : bool
            False skips the figures and the page.
        existing : {"refuse", "overwrite"}
            What to do if the folder holds a run.

        Examples
        --------
        >>> folder = posterior.save("runs/copy", report=False)
        >>> wast_gpu.load(folder).nodes == posterior.nodes
        True
        """
        if self.saver is None:
            raise InputError("Only a posterior that came from fit, resume, load or analyse can be saved.")
        return self.saver(self, folder, report, existing)

    def to_arviz(self, log_likelihood: bool = True) -> Any:
        """The draws as ArviZ's own object: an `InferenceData` before ArviZ 1, and a `DataTree` since.

        Parameters
        ----------
        log_likelihood : bool
            Whether to add each trait's log likelihood, which `arviz.loo` needs. It covers a few hundred of
            the draws. For waves it is an estimate, and takes some time. A model that has no probability of a
            whole trait leaves it out.

        Examples
        --------
        >>> posterior.to_arviz(log_likelihood=False).posterior["strength"].dims
        ('chain', 'draw', 'pair')
        """
        arviz, xarray = optional("arviz"), optional("xarray")
        groups = self.inference_data
        if log_likelihood and self.model.predicts_rows:
            groups |= {"log_likelihood": pointwise(self.sample)}
        sets = {
            name: xarray.decode_cf(xarray.Dataset(group.variables, group.coords, group.attrs))
            for name, group in groups.items()
        }
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**sets)
        return xarray.DataTree.from_dict(sets)

    def to_networkx(self) -> "networkx.Graph":
        """The network, with the columns of `edges` on each edge of strength 0.01 or more; or the tree.

        Examples
        --------
        >>> posterior.to_networkx().edges["Aŋa", "Bö"]["strength"] > 0.1
        True
        """
        return self.model.view(self).graph()

    def _repr_html_(self) -> str:
        return self.model.view(self).card()
