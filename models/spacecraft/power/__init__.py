"""The solar array and the battery. Power is in kW."""
