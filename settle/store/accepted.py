"""Lists the alerts that records were stored with. Only the operator may see this."""

from collections.abc import Mapping, Sequence

import pandas as pd

from settle.contract.findings import Section
from settle.store.manifest import AcceptedAlert


def accepted_section(alerts: Mapping[str, Sequence[AcceptedAlert]]) -> Section:
    """`alerts` has the accepted alerts of each run or billing, by its id."""
    rows = [
        (record, alert.code, alert.accepted_by, alert.message)
        for record, accepted in alerts.items()
        for alert in accepted
    ]
    return Section(
        "Accepted alerts",
        "This input looked like a mistake, and somebody accepted it as true.",
        pd.DataFrame(rows, columns=["record", "code", "accepted_by", "finding"]),
    )
