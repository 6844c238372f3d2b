block $name $description
  extends Internal.LawIcon;
  $parameters
  parameter Modelica.Units.SI.Power Q_cc_before = $power "The output while the model initializes [that of the scenario's start]" annotation(Dialog(tab = "Start", group = "Start"));
  $connectors
protected
  final parameter Real p[$parameter_count] = Internal.${name}_check($p);
  final parameter Modelica.Units.SI.Time first_sample(fixed = false);
  discrete Real x[$size](each start = 0, each fixed = true) "The outputs, and the law's memory";
  Boolean started(start = false, fixed = true);
initial equation
  first_sample = time;
equation
  when sample(first_sample, sample_time) then
    x = Internal.${name}_law(p, $u, if pre(started) then pre(x) else Internal.${name}_start(p, $u));
    started = true;
    $checks
  end when;
  Q_cc = if started then x[1] else Q_cc_before;
  saturated = x[2] > 0.5;
  $further_outputs
  annotation(
    defaultComponentName = "controller",
    Icon(graphics = {
      $labels
      Text(extent = {{-40, 15}, {40, -15}}, textString = "$name")}),
    Documentation(info = "<html><p>This law is sampled, from the same equations as its FMU. All signals are in SI, with temperatures in
kelvin. Connect <code>T_cc</code> to the plant's <code>T_cc_sensor</code> if it has one, and the others by name.</p></html>"));
end $name;
