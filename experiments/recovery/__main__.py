"""How well each wave model recovers the edges as the traits grow in number, beside two baselines."""

import json
from collections.abc import Sequence
from itertools import product

from tqdm import tqdm

from experiments.pages import options
from experiments.recovery.results import Results, show
from experiments.recovery.trials import CASES, trial


def main(arguments: Sequence[str] | None = None) -> None:
    parser = options(__doc__, __file__)
    parser.add_argument("--nodes", type=int, nargs="+", default=[10, 20])
    parser.add_argument("--traits", type=int, nargs="+", default=[50, 100, 200, 500])
    parser.add_argument("--graphs", type=int, default=3)
    parser.add_argument("--sweeps", type=int, default=0, help="of each chain; 0: until converged")
    parser.add_argument("--minutes", type=float, default=3, help="of CPU time, at most, for each fit")
    given = parser.parse_args(arguments)
    given.runs.mkdir(parents=True, exist_ok=True)
    sampler = {"sweeps": given.sweeps or None, "max_minutes": given.minutes}
    results: Results = {}
    plan = list(product(range(given.graphs), given.nodes, given.traits, CASES))
    for graph, nodes, traits, case in tqdm(plan, disable=None):
        name = "-".join(map(str, (*case, nodes, traits, graph, given.sweeps)))
        path = given.runs / f"{name}.json"
        found = json.loads(path.read_text()) if given.reuse and path.exists() else None
        if not found or (not found["converged"] and found["minutes"] < given.minutes):
            found = trial(case, nodes, traits, graph, sampler) | {"minutes": given.minutes}
            path.write_text(json.dumps(found))
        results.setdefault((case, nodes, traits), []).append(found)
    show(results, given.out)


if __name__ == "__main__":
    main()
