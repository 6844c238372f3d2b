"""The constants that serve the solver and have no physical meaning.

No result may depend on them. tests/plants/test_convergence.py refines them all, and compares the results.
"""

from .. import subsystems

# Numbers of cells. The plate's are parameters, since they depend on its size.
LINE_CELLS = 3  # in the vapor line
CONDENSER_CELLS = 6
LIQUID_LINE_CELLS = 4

# Widths over which a switch is smoothed
BLUR = 0.1  # of a cell; over this length the front passes from one cell into the next
INLET_BLUR = 0.001  # likewise at the condenser's inlet, since a two-phase length may be a small part of one cell
END_MARGIN = 1.0 - subsystems.FULL_FROM  # of the condenser; vapor starts to blow through this far from its end
END_BAND = subsystems.FULL_BAND  # of the condenser; this much further on, all of it does
BLOW_BY = 0.01  # m/s; vapor that expands gets past the end of the condenser even when none boils
Q_LIVELY = 0.02  # W; with less boiling than this, liquid creeps back into the grooves
REACHED_FROM = 0.01  # of the vapor line's first cell; with less vapor than this, the liquid has reached the grooves
OVERFILL = 2e-4  # 1/K; the share by which a full CC yields for each kelvin that the saturation temperature rises

# Lags in seconds, which spare an algebraic loop or keep the Jacobian sparse
PRESSURE_LAG = 0.05  # of the liquid's pressure loss behind its flow
DENSITY_LAG = 2.0  # of the liquid's density behind its temperature
FLUSHING_LAG = 1.0  # in which the flow clears the CC's inlet of vapor
PANEL_LAG = 0.2  # of the sums that join the panel to the tube
