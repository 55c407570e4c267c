"""perilune export"""

from typing import Annotated

from typer import Option

import campaign
from campaign.cli import options


def export(
    store: options.Store,
    out: Annotated[str, Option(metavar="FILE", help="Ends in .csv, .parquet, .nc or .oem.")],
    case: Annotated[
        int | None, Option(metavar="K", help="Write this case's or solution's flight.")
    ] = None,
    step_s: Annotated[
        float | None, Option(metavar="S", help="Fly the case again, with a state this often.")
    ] = None,
    trust_code: options.TrustCode = False,
) -> None:
    """Write the table of cases as CSV, Parquet or netCDF, or one flight as a CCSDS OEM."""
    print(campaign.export(store, out, case=case, step_s=step_s, trust_code=trust_code))
