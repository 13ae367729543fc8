"""The yardstick: one bare year through pvlib's ModelChain. `python benchmarks/pvlib_year.py YEAR.epw`."""

import sys

import pvlib

weather, about = pvlib.iotools.read_epw(sys.argv[1])
system = pvlib.pvsystem.PVSystem(
    surface_tilt=60,
    surface_azimuth=180,
    module_parameters={"pdc0": 1720, "gamma_pdc": -0.003},
    inverter_parameters={"pdc0": 1800},
    racking_model="open_rack",
    module_type="glass_polymer",
)
chain = pvlib.modelchain.ModelChain(
    system, pvlib.location.Location.from_epw(about), aoi_model="physical", spectral_model="no_loss"
)
print(f"{chain.run_model(weather).results.ac.sum() / 1000:.0f} kWh")
