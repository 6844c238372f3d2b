model ControlledLoop "The plant under a continuous PI law, with its three heat ports"
  extends Internal.LoopIcon;
  parameter Modelica.Units.SI.Temperature T_set = $T_set "Set point of the CC";
  Plant plant($following) annotation(Placement(transformation(origin = {10, 0}, extent = {{-20, -20}, {20, 20}})));
  Modelica.Blocks.Sources.Constant setPoint(k = T_set) annotation(Placement(transformation(origin = {-80, 60}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Blocks.Continuous.LimPID pid($pid) annotation(Placement(transformation(origin = {-46, 60}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a source annotation(Placement(transformation(origin = {-100, 0}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_b sink annotation(Placement(transformation(origin = {0, -100}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a ambient annotation(Placement(transformation(origin = {0, 100}, extent = {{-10, -10}, {10, 10}})));
equation
  connect(source, plant.source) annotation(Line(points = {{-100, 0}, {-10, 0}}, color = {191, 0, 0}));
  connect(plant.sink, sink) annotation(Line(points = {{10, -20}, {10, -100}, {0, -100}}, color = {191, 0, 0}));
  connect(plant.ambient, ambient) annotation(Line(points = {{10, 20}, {10, 100}, {0, 100}}, color = {191, 0, 0}));
  connect(setPoint.y, pid.u_s) annotation(Line(points = {{-69, 60}, {-58, 60}}, color = {0, 0, 127}));
  connect(plant.$sensor, pid.u_m) annotation(Line(points = {{32, 18}, {44, 18}, {44, 40}, {-46, 40}, {-46, 48}}, color = {0, 0, 127}));
  connect(pid.y, plant.Q_cc) annotation(Line(points = {{-35, 60}, {-26, 60}, {-26, 12}, {-12, 12}}, color = {0, 0, 127}));
end ControlledLoop;

model RadiatorExample "The plant under a LimPID, on a radiator that faces space. The load rises by a fifth at 200 s."
  extends Modelica.Icons.Example;
  import HT = Modelica.Thermal.HeatTransfer;
  parameter Modelica.Units.SI.Power Q_load = $Q_evap "Load at the start";
  parameter Modelica.Units.SI.Temperature T_radiator = $T_sink "The radiator is sized to rest near this";
  Plant plant($modifiers) annotation(Placement(transformation(origin = {10, 10}, extent = {{-20, -20}, {20, 20}})));
  Modelica.Blocks.Sources.Ramp load(offset = Q_load, height = 0.2*Q_load, startTime = 200, duration = 20) annotation(Placement(transformation(origin = {-80, 10}, extent = {{-10, -10}, {10, 10}})));
  HT.Sources.PrescribedHeatFlow payload annotation(Placement(transformation(origin = {-40, 10}, extent = {{-10, -10}, {10, 10}})));
  HT.Sources.FixedTemperature cabin(T = $T_amb) annotation(Placement(transformation(origin = {-10, 50}, extent = {{-8, -8}, {8, 8}})));
  HT.Components.HeatCapacitor radiator(C = 35*Q_load, T(start = T_radiator, fixed = true)) annotation(Placement(transformation(origin = {-20, -40}, extent = {{-10, -10}, {10, 10}})));
  HT.Components.BodyRadiation emission(Gr = 1.1*Q_load/(Modelica.Constants.sigma*T_radiator^4)) annotation(Placement(transformation(origin = {40, -50}, extent = {{-10, -10}, {10, 10}})));
  HT.Sources.FixedTemperature space(T = 3) annotation(Placement(transformation(origin = {80, -50}, extent = {{10, -10}, {-10, 10}})));
  Modelica.Blocks.Sources.Constant setPoint(k = $T_set) annotation(Placement(transformation(origin = {-80, 80}, extent = {{-10, -10}, {10, 10}})));
  Modelica.Blocks.Continuous.LimPID pid($pid) annotation(Placement(transformation(origin = {-46, 80}, extent = {{-10, -10}, {10, 10}})));
equation
  connect(load.y, payload.Q_flow) annotation(Line(points = {{-69, 10}, {-50, 10}}, color = {0, 0, 127}));
  connect(payload.port, plant.source) annotation(Line(points = {{-30, 10}, {-10, 10}}, color = {191, 0, 0}));
  connect(cabin.port, plant.ambient) annotation(Line(points = {{-2, 50}, {10, 50}, {10, 30}}, color = {191, 0, 0}));
  connect(plant.sink, radiator.port) annotation(Line(points = {{10, -10}, {10, -50}, {-20, -50}}, color = {191, 0, 0}));
  connect(radiator.port, emission.port_a) annotation(Line(points = {{-20, -50}, {30, -50}}, color = {191, 0, 0}));
  connect(emission.port_b, space.port) annotation(Line(points = {{50, -50}, {70, -50}}, color = {191, 0, 0}));
  connect(setPoint.y, pid.u_s) annotation(Line(points = {{-69, 80}, {-58, 80}}, color = {0, 0, 127}));
  connect(plant.$sensor, pid.u_m) annotation(Line(points = {{32, 28}, {44, 28}, {44, 64}, {-46, 64}, {-46, 68}}, color = {0, 0, 127}));
  connect(pid.y, plant.Q_cc) annotation(Line(points = {{-35, 80}, {-26, 80}, {-26, 22}, {-12, 22}}, color = {0, 0, 127}));
  annotation(experiment(StopTime = 800, Interval = 0.5, Tolerance = $tolerance), __OpenModelica_simulationFlags(s = "cvode"));
end RadiatorExample;

package Examples "Thermal networks around the plant, sized for the parameters of this build"
  extends Modelica.Icons.ExamplesPackage;

  partial model OnARadiator "A radiator that faces space, and a cabin"
    extends Modelica.Icons.Example;
    import HT = Modelica.Thermal.HeatTransfer;
    parameter Modelica.Units.SI.Power Q_load = $Q_evap "Mean load of one loop";
    parameter Modelica.Units.SI.Power Q_rejected = Q_load + $Q_cc "Heat that the radiator is sized for";
    parameter Modelica.Units.SI.Temperature T_radiator = $T_sink "At which it rejects that";
    HT.Components.HeatCapacitor radiator(C = 60*Q_rejected, T(start = T_radiator)) annotation(Placement(transformation(origin = {10, -60}, extent = {{-10, -10}, {10, 10}})));
    HT.Components.BodyRadiation emission(Gr = Q_rejected/(Modelica.Constants.sigma*T_radiator^4)) annotation(Placement(transformation(origin = {50, -70}, extent = {{-10, -10}, {10, 10}})));
    HT.Sources.FixedTemperature space(T = 3) annotation(Placement(transformation(origin = {86, -70}, extent = {{10, -10}, {-10, 10}})));
    HT.Sources.FixedTemperature cabin(T = $T_amb) annotation(Placement(transformation(origin = {86, 80}, extent = {{10, -10}, {-10, 10}})));
  initial equation
    der(radiator.T) = 0;
  equation
    connect(radiator.port, emission.port_a) annotation(Line(points = {{10, -70}, {40, -70}}, color = {191, 0, 0}));
    connect(emission.port_b, space.port) annotation(Line(points = {{60, -70}, {76, -70}}, color = {191, 0, 0}));
  end OnARadiator;

  model Orbit "A payload behind a strap, and a radiator in and out of the sun, over three orbits"
    extends OnARadiator;
    import HT = Modelica.Thermal.HeatTransfer;
    parameter Modelica.Units.SI.Time period = 5400 "Of the orbit";
    ControlledLoop lhp annotation(Placement(transformation(origin = {30, 10}, extent = {{-20, -20}, {20, 20}})));
    Modelica.Blocks.Sources.Trapezoid duty(offset = 0.9*Q_load, amplitude = 0.3*Q_load, startTime = period/6, rising = 60, width = period/3, falling = 60, period = period) annotation(Placement(transformation(origin = {-86, 10}, extent = {{-8, -8}, {8, 8}})));
    HT.Sources.PrescribedHeatFlow electronics annotation(Placement(transformation(origin = {-60, 10}, extent = {{-10, -10}, {10, 10}})));
    HT.Components.HeatCapacitor payload(C = 13*Q_load, T(start = $T_set + 20)) annotation(Placement(transformation(origin = {-40, 30}, extent = {{-10, -10}, {10, 10}})));
    HT.Components.ThermalConductor strap(G = Q_load/15) annotation(Placement(transformation(origin = {-16, 10}, extent = {{-10, -10}, {10, 10}})));
    Modelica.Blocks.Sources.Sine sunlight(amplitude = 0.08*Q_load, f = 1/period) annotation(Placement(transformation(origin = {-60, -70}, extent = {{-8, -8}, {8, 8}})));
    HT.Sources.PrescribedHeatFlow absorbed annotation(Placement(transformation(origin = {-26, -70}, extent = {{-10, -10}, {10, 10}})));
  initial equation
    der(payload.T) = 0;
  equation
    connect(duty.y, electronics.Q_flow) annotation(Line(points = {{-77, 10}, {-70, 10}}, color = {0, 0, 127}));
    connect(electronics.port, payload.port) annotation(Line(points = {{-50, 10}, {-40, 10}, {-40, 20}}, color = {191, 0, 0}));
    connect(payload.port, strap.port_a) annotation(Line(points = {{-40, 20}, {-40, 10}, {-26, 10}}, color = {191, 0, 0}));
    connect(strap.port_b, lhp.source) annotation(Line(points = {{-6, 10}, {10, 10}}, color = {191, 0, 0}));
    connect(lhp.sink, radiator.port) annotation(Line(points = {{30, -10}, {30, -70}, {10, -70}}, color = {191, 0, 0}));
    connect(lhp.ambient, cabin.port) annotation(Line(points = {{30, 30}, {30, 80}, {76, 80}}, color = {191, 0, 0}));
    connect(sunlight.y, absorbed.Q_flow) annotation(Line(points = {{-51, -70}, {-36, -70}}, color = {0, 0, 127}));
    connect(absorbed.port, radiator.port) annotation(Line(points = {{-16, -70}, {10, -70}}, color = {191, 0, 0}));
    annotation(
      experiment(StopTime = 16200, Interval = 5, Tolerance = $tolerance),
      __OpenModelica_simulationFlags(s = "cvode"),
      Documentation(info = "<html><p>Payload and radiator start in their steady state. Plot <code>lhp.plant.T_cc</code>, which holds the set point,
<code>payload.T</code> and <code>lhp.plant.Q_cc</code>. The sunlight is counted from its mean.</p></html>"));
  end Orbit;

  model TwoLoops "Two loops on one radiator. When the load of one rises, the other's heater has less to do."
    extends OnARadiator(Q_rejected = 2*(Q_load + $Q_cc));
    import HT = Modelica.Thermal.HeatTransfer;
    ControlledLoop first annotation(Placement(transformation(origin = {-10, 44}, extent = {{-15, -15}, {15, 15}})));
    ControlledLoop second annotation(Placement(transformation(origin = {50, -10}, extent = {{-15, -15}, {15, 15}})));
    Modelica.Blocks.Sources.Ramp rising(offset = Q_load, height = 0.2*Q_load, startTime = 600, duration = 120) annotation(Placement(transformation(origin = {-86, 44}, extent = {{-8, -8}, {8, 8}})));
    HT.Sources.PrescribedHeatFlow firstLoad annotation(Placement(transformation(origin = {-54, 44}, extent = {{-10, -10}, {10, 10}})));
    HT.Sources.FixedHeatFlow secondLoad(Q_flow = Q_load) annotation(Placement(transformation(origin = {-54, -10}, extent = {{-10, -10}, {10, 10}})));
  equation
    connect(rising.y, firstLoad.Q_flow) annotation(Line(points = {{-77, 44}, {-64, 44}}, color = {0, 0, 127}));
    connect(firstLoad.port, first.source) annotation(Line(points = {{-44, 44}, {-25, 44}}, color = {191, 0, 0}));
    connect(secondLoad.port, second.source) annotation(Line(points = {{-44, -10}, {35, -10}}, color = {191, 0, 0}));
    connect(first.sink, radiator.port) annotation(Line(points = {{-10, 29}, {-10, -70}, {10, -70}}, color = {191, 0, 0}));
    connect(second.sink, radiator.port) annotation(Line(points = {{50, -25}, {50, -40}, {30, -40}, {30, -70}, {10, -70}}, color = {191, 0, 0}));
    connect(first.ambient, cabin.port) annotation(Line(points = {{-10, 59}, {-10, 80}, {76, 80}}, color = {191, 0, 0}));
    connect(second.ambient, cabin.port) annotation(Line(points = {{50, 5}, {50, 80}, {76, 80}}, color = {191, 0, 0}));
    annotation(experiment(StopTime = 6000, Interval = 2, Tolerance = $tolerance), __OpenModelica_simulationFlags(s = "cvode"));
  end TwoLoops;

  model ColdStart "A cold loop gets its load, and our PI law warms it to its set point at a limited rate"
    extends Modelica.Icons.Example;
    import HT = Modelica.Thermal.HeatTransfer;
    Plant plant($cold_modifiers) annotation(Placement(transformation(origin = {10, 10}, extent = {{-20, -20}, {20, 20}})));
    Controllers.PI controller($law, T_set_rate = 0.02, sample_time = 1, Q_cc_start = 0, Q_cc_before = 0) annotation(Placement(transformation(origin = {-46, 70}, extent = {{-10, -10}, {10, 10}})));
    Modelica.Blocks.Sources.Constant setPoint(k = $laws_set_point) annotation(Placement(transformation(origin = {-84, 75}, extent = {{-8, -8}, {8, 8}})));
    HT.Sources.FixedHeatFlow payload(Q_flow = $Q_evap) annotation(Placement(transformation(origin = {-50, 10}, extent = {{-10, -10}, {10, 10}})));
    HT.Sources.FixedTemperature coldPlate(T = $T_sink) annotation(Placement(transformation(origin = {-20, -50}, extent = {{-10, -10}, {10, 10}})));
    HT.Sources.FixedTemperature cabin(T = $T_amb) annotation(Placement(transformation(origin = {60, 60}, extent = {{10, -10}, {-10, 10}})));
  equation
    connect(payload.port, plant.source) annotation(Line(points = {{-40, 10}, {-10, 10}}, color = {191, 0, 0}));
    connect(coldPlate.port, plant.sink) annotation(Line(points = {{-10, -50}, {10, -50}, {10, -10}}, color = {191, 0, 0}));
    connect(cabin.port, plant.ambient) annotation(Line(points = {{50, 60}, {10, 60}, {10, 30}}, color = {191, 0, 0}));
    connect(setPoint.y, controller.T_set) annotation(Line(points = {{-75, 75}, {-57, 75}}, color = {0, 0, 127}));
    connect(plant.$sensor, controller.T_cc) annotation(Line(points = {{32, 28}, {40, 28}, {40, 46}, {-66, 46}, {-66, 65}, {-57, 65}}, color = {0, 0, 127}));
    $further_readings
    connect(controller.Q_cc, plant.Q_cc) annotation(Line(points = {{-35, 75}, {-26, 75}, {-26, 22}, {-12, 22}}, color = {0, 0, 127}));
    annotation(experiment(StopTime = 1500, Interval = 1, Tolerance = $tolerance), __OpenModelica_simulationFlags(s = "cvode"));
  end ColdStart;

  model ForExport "The closed loop with signals, to be exported as one FMU"
    import HT = Modelica.Thermal.HeatTransfer;
    Modelica.Blocks.Interfaces.RealInput Q_evap(unit = "W", start = $Q_evap) annotation(Placement(transformation(origin = {-110, 40}, extent = {{-10, -10}, {10, 10}})));
    Modelica.Blocks.Interfaces.RealInput T_sink(unit = "K", start = $T_sink) annotation(Placement(transformation(origin = {-110, -40}, extent = {{-10, -10}, {10, 10}})));
    Modelica.Blocks.Interfaces.RealOutput T_cc(unit = "K") = lhp.plant.T_cc annotation(Placement(transformation(origin = {110, 40}, extent = {{-10, -10}, {10, 10}})));
    Modelica.Blocks.Interfaces.RealOutput Q_cc(unit = "W") = lhp.plant.Q_cc annotation(Placement(transformation(origin = {110, -40}, extent = {{-10, -10}, {10, 10}})));
    ControlledLoop lhp annotation(Placement(transformation(origin = {10, 40}, extent = {{-20, -20}, {20, 20}})));
    HT.Sources.PrescribedHeatFlow payload annotation(Placement(transformation(origin = {-50, 40}, extent = {{-10, -10}, {10, 10}})));
    HT.Sources.PrescribedTemperature coldPlate annotation(Placement(transformation(origin = {-50, -40}, extent = {{-10, -10}, {10, 10}})));
    HT.Sources.FixedTemperature cabin(T = $T_amb) annotation(Placement(transformation(origin = {60, 80}, extent = {{10, -10}, {-10, 10}})));
  equation
    connect(Q_evap, payload.Q_flow) annotation(Line(points = {{-110, 40}, {-60, 40}}, color = {0, 0, 127}));
    connect(T_sink, coldPlate.T) annotation(Line(points = {{-110, -40}, {-62, -40}}, color = {0, 0, 127}));
    connect(payload.port, lhp.source) annotation(Line(points = {{-40, 40}, {-10, 40}}, color = {191, 0, 0}));
    connect(coldPlate.port, lhp.sink) annotation(Line(points = {{-40, -40}, {10, -40}, {10, 20}}, color = {191, 0, 0}));
    connect(cabin.port, lhp.ambient) annotation(Line(points = {{50, 80}, {10, 80}, {10, 60}}, color = {191, 0, 0}));
    annotation(
      __OpenModelica_commandLineOptions = "--fmiFlags=s:cvode",
      Documentation(info = "<html><p>The plant is stiff, so an FMU for co-simulation needs an implicit solver inside.</p></html>"));
  end ForExport;
end Examples;
