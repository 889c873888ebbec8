"""The Python client of Kedge, a distributed Bayesian optimizer.

`Client` reaches a running coordinator, and `start_local` starts a private one.
"""

from ._client import Client
from ._errors import KedgeError, UnreachableError
from ._local import start_local
from ._records import Estimate, Status, Trial
from ._space import Anchor, Choice, Integer, Real
from ._study import Study

__all__ = [
    "Anchor",
    "Choice",
    "Client",
    "Estimate",
    "Integer",
    "KedgeError",
    "Real",
    "Status",
    "Study",
    "Trial",
    "UnreachableError",
    "start_local",
]
