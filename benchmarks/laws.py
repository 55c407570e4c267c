"""Every law with its default gains, on 1,000 6-DOF cases of the paper's spacecraft."""

import time

from guidance import LAWS, fly
from measure import hardware

from models.flight.outcome import Outcome

CASES, SEED = 1000, 31


def cells(example: str, law: str) -> str:
    started = time.process_time()
    flights = fly(example, {}, SEED, CASES, law)
    cost_ms = 1e3 * (time.process_time() - started) / flights.results["time_of_flight_days"].sum()
    days, kg = (
        flights.results[result][flights.outcome == Outcome.ARRIVED]
        for result in ("time_of_flight_days", "propellant_kg")
    )
    return f"{len(days):,} | {days.mean():.2f} ± {days.std():.2f} | {kg.mean():.0f} | {cost_ms:.2f}"


def main() -> None:
    print(hardware())
    print("| Law | paper: arrived | Days | kg | CPU ms a day | The same for operational |")
    for law in LAWS:
        for example in ("paper", "operational"):
            fly(example, {"max_days": 1}, SEED, 1, law)  # Compiles, if need be.
        print(f"| {law} | {cells('paper', law)} | {cells('operational', law)} |", flush=True)


if __name__ == "__main__":
    main()
