import subprocess
import sys

import numpy as np
import pandas as pd
import pvlib

from heliotilt.conditions import extraterrestrial


def in_a_lean_process(code):
    program = f"from controller.cli.lean import save_memory; save_memory()\n{code}"
    return subprocess.check_output([sys.executable, "-c", program], text=True).strip()


def test_the_daemon_leaves_out_the_libraries_that_it_does_not_use():
    loaded = in_a_lean_process(
        "import sys, controller.cli.service\n"
        "import controller.telemetry.web.service, controller.telemetry.mqtt, controller.telemetry.history\n"
        "print(*sys.modules)"
    ).split()
    assert {"pvlib.spa", "controller.daemon"} <= set(loaded)
    assert not {"requests", "scipy.optimize", "pvlib.iotools", "matplotlib"} & set(loaded)


def test_the_rest_of_pvlib_still_loads_on_demand():
    code = (
        "import pvlib\n"
        "from pvlib.ivtools.sdm import fit_desoto_batzelis\n"
        "print(pvlib.iotools.read_epw.__name__, pvlib.irradiance.erbs.__name__, hasattr(pvlib, 'nothing'))"
    )
    assert in_a_lean_process(code) == "read_epw erbs False"


def test_the_light_above_the_air_is_pvlibs():
    days = pd.date_range("2024-01-01 12:00", periods=366, tz="UTC")
    ours = extraterrestrial([day.timestamp() for day in days])
    np.testing.assert_allclose(ours, pvlib.irradiance.get_extra_radiation(days), rtol=1e-12)
