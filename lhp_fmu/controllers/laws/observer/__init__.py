"""The three controllers that the name `observer` chooses among, and the parts that only they use.

`ideal` is for ideal sensors on a plant without lags, `lagged` for ideal sensors on the detailed plant, and `sensors`
for real sensors and heaters.
"""

IDEAL, LAGGED, SENSORS = "observer-ideal", "observer-lagged", "observer-sensors"
OPTIONAL_SENSORS = ("Q_evap", "T_sink", "T_amb", "T_cc_in", "T_evap", "T_source")  # of the last one


def chosen(has_hardware: bool, plant_has_lags: bool) -> str:
    return SENSORS if has_hardware else LAGGED if plant_has_lags else IDEAL
