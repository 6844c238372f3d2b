  model RadiatorExample "The plant under a LimPID, on a radiator that faces space. The load rises by a fifth at 200 s."
    extends Modelica.Icons.Example;
    import HT = Modelica.Thermal.HeatTransfer;
    parameter Real Q_load(unit = "W") = max($Q_evap, 20) "Load at the start";
    parameter Real T_radiator(unit = "K", displayUnit = "degC") = $T_sink "The radiator is sized to rest near this";
    Plant plant annotation(Placement(transformation(origin = {10, 10}, extent = {{-20, -20}, {20, 20}})));
    Modelica.Blocks.Sources.Ramp load(offset = Q_load, height = 0.2*Q_load, startTime = 200, duration = 20) annotation(Placement(transformation(origin = {-80, 10}, extent = {{-10, -10}, {10, 10}})));
    HT.Sources.PrescribedHeatFlow payload annotation(Placement(transformation(origin = {-40, 10}, extent = {{-10, -10}, {10, 10}})));
    HT.Sources.FixedTemperature cabin(T = $T_amb) annotation(Placement(transformation(origin = {-10, 50}, extent = {{-8, -8}, {8, 8}})));
    HT.Components.HeatCapacitor radiator(C = 2000, T(start = T_radiator, fixed = true)) annotation(Placement(transformation(origin = {-20, -40}, extent = {{-10, -10}, {10, 10}})));
    HT.Components.BodyRadiation emission(Gr = 1.1*Q_load/(Modelica.Constants.sigma*T_radiator^4)) annotation(Placement(transformation(origin = {40, -50}, extent = {{-10, -10}, {10, 10}})));
    HT.Sources.FixedTemperature space(T = 3) annotation(Placement(transformation(origin = {80, -50}, extent = {{10, -10}, {-10, 10}})));
    Modelica.Blocks.Sources.Constant setPoint(k = $T_cc_start) annotation(Placement(transformation(origin = {-80, 80}, extent = {{-10, -10}, {10, 10}})));
    Modelica.Blocks.Continuous.LimPID pid(controllerType = Modelica.Blocks.Types.SimpleController.PI, k = 10, Ti = 8, yMin = 0, yMax = 10, initType = Modelica.Blocks.Types.Init.InitialState, xi_start = 0.45) annotation(Placement(transformation(origin = {-46, 80}, extent = {{-10, -10}, {10, 10}})));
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
    annotation(experiment(StartTime = 0, StopTime = 800, Interval = 0.5, Tolerance = $tolerance));
  end RadiatorExample;
