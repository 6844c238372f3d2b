package UsersGuide "User's guide"
  extends Modelica.Icons.Information;

  class ChoosingAPlant "Which plant to choose"
    extends Modelica.Icons.Information;
    annotation(DocumentationClass = true, Documentation(info = "<html>
<p>A library holds one plant. This one is: <strong>$built.</strong> For another, run
<code>lhp-fmu build --native --model MODEL</code>.</p>
<table border=\"1\" cellspacing=\"0\" cellpadding=\"4\">
<tr><th>Model</th><th>What it is</th><th>Choose it for</th></tr>
<tr><td>detailed</td><td>Tubes in cells, the masses of source, evaporator and plate, start-up, dry-out and a radiator</td>
<td>A thermal network with a payload, a loop from your own drawing, and the last check of a controller</td></tr>
<tr><td>extended</td><td>The four-state model with an evaporator mass, a lagging sensor, shutdown and fluid properties that follow the temperature</td>
<td>Quick studies that include a load of zero</td></tr>
<tr><td>paper</td><td>The four-state model of Gellrich et al.</td><td>Reproducing the paper, with a prescribed heat flow as the load</td></tr>
<tr><td>fixed-flow</td><td>A model with a constant mass flow</td><td>Comparison with earlier control designs</td></tr>
</table>
<p><a href=\"modelica://$package.Plant\">Plant</a> has an input for the heater, to which you connect a controller.
<a href=\"modelica://$package.ControlledLoop\">ControlledLoop</a> has a PI controller inside, and needs only its heat ports connected.
<a href=\"modelica://$package.PlantBlock\">PlantBlock</a> has signals in place of heat ports, as the FMU has.</p>
</html>"));
  end ChoosingAPlant;

  class ColdSide "The cold side: whose radiator?"
    extends Modelica.Icons.Information;
    annotation(DocumentationClass = true, Documentation(info = "<html>
<p>The label at the bottom of the plant's icon says what the port <code>sink</code> is.</p>
<table border=\"1\" cellspacing=\"0\" cellpadding=\"4\">
<tr><th>Label</th><th>Parameter radiator</th><th>Connect the port to</th></tr>
<tr><td>sink</td><td>Outside</td><td>Your own radiator or cold plate, on which the condenser sits</td></tr>
<tr><td>space</td><td>Inside</td><td>The effective temperature of the radiator's surroundings. The radiator is part of the component, with
emissivity times area <code>A_radiator</code>.</td></tr>
</table>
<p>Only the detailed plant can have a radiator inside, and it has one if its drawing has. Until you choose, such a plant warns that its
radiator is inside. It stops if the port starts more than 30 K above the warmest surroundings of the build, since that is most likely a
plate. ControlledLoop and the examples have the radiator outside.</p>
<p>With the radiator outside, the detailed plant keeps the heat capacity of its own plate, <code>C_plate</code>, which is joined to the port
by <code>G_sink</code>. Lower <code>C_plate</code> if your radiator has that mass already.</p>
<p>In both cases the pin <code>T_sink</code> is the temperature under the condenser, which is what the controllers expect. The check boxes
<code>use_Q_plate</code> and <code>use_Q_start</code> add inputs for heat into the plate, such as sunlight, and for a start-up heater.</p>
</html>"));
  end ColdSide;

  class SteadyState "Starting in steady state"
    extends Modelica.Icons.Information;
    annotation(DocumentationClass = true, Documentation(info = "<html>
<p>The compensation chamber (CC) starts at <code>T_cc_start</code>, on the tab Start. All other states of the plant start in steady state for
the load and the temperatures that your network gives it. To start the whole model in steady state:</p>
<ol>
<li>Set <code>T_cc_start</code> to the set point.</li>
<li>Start each of your masses with a derivative of zero. In the dialog of a HeatCapacitor, set <code>der_T.start</code> to 0 with
<code>fixed = true</code>, and leave <code>T.start</code> as a guess.</li>
<li>Give the controller the heater power that holds the set point, as <code>Q_cc_start</code> and <code>Q_cc_before</code> on its tab Start. To
find that power, simulate once and read <code>plant.Q_cc</code> at the end.</li>
</ol>
<p>With another power, the loop starts at the set point and then moves until the controller has caught up. The example
<a href=\"modelica://$package.Examples.Orbit\">Orbit</a> starts its masses this way.</p>
</html>"));
  end SteadyState;

  class OwnModels "Keeping your own models"
    extends Modelica.Icons.Information;
    annotation(DocumentationClass = true, Documentation(info = "<html>
<p>Each build writes this library anew, so do not save changes in it. Make a new class, save it in a file of your own, and drag the
components into it. To begin from an example, extend it:</p>
<pre>model MyOrbit
  extends $package.Examples.Orbit(period = 6000);
end MyOrbit;</pre>
<p>Load $package.mo before your file. To use two different loops in one model, build each with its own <code>--name</code> and load both
libraries. Loops that differ only in parameters need one library and two <a href=\"modelica://$package.LoopData\">records</a>.</p>
</html>"));
  end OwnModels;

  class Limits "Limits"
    extends Modelica.Icons.Information;
    annotation(DocumentationClass = true, Documentation(info = "<html>
<ul>
<li>The heater can only warm the CC. If the loop runs above the set point with the heater off, no controller can hold it.
<code>lhp-fmu map</code> shows for which loads and sinks that happens.</li>
<li>The four-state model lacks the resistance between the evaporator's wall and its vapor, so it is
unstable with a mass close to its port <code>source</code>. Set <code>R_port = 0.05</code> K/W, or choose another plant.</li>
<li>The simulation stops with a message when the CC leaves the range of the fluid's properties or runs empty. Freezing and dry-out give a
warning. The model goes on as if frozen fluid stayed liquid.</li>
<li>The defaults are only as good as their origin, which the text of each parameter states. A parameter marked as assumed was not measured.</li>
<li>A verdict of <code>lhp-fmu verify</code> covers the build's own parameters, controller and operating range. It does not cover your network.</li>
<li>The plant is stiff. DASSL works, and CVODE is faster. A sampled controller causes an event in each step, so
<code>ContinuousPI</code> or a longer <code>sample_time</code> makes a long simulation faster.</li>
<li>The library is tested in OpenModelica 1.27.1 with the Modelica Standard Library 4.0.0. It is not tested in Dymola.</li>
</ul>
</html>"));
  end Limits;

  annotation(DocumentationClass = true, Documentation(info = "<html>
<p>A loop heat pipe carries heat from an evaporator to a distant condenser without a pump. The wick in the evaporator drives the fluid
around the loop by capillary pressure. The compensation chamber (CC) holds the spare liquid, and its temperature sets the temperature at
which the loop boils. A small heater on the CC therefore controls the operating temperature.</p>
<p><img src=\"data:image/svg+xml;base64,$picture\" alt=\"A loop heat pipe with its variables\" style=\"max-width: 100%\"/></p>
<ol>
<li><a href=\"modelica://$package.UsersGuide.ChoosingAPlant\">Which plant to choose</a></li>
<li><a href=\"modelica://$package.UsersGuide.ColdSide\">The cold side: whose radiator?</a></li>
<li><a href=\"modelica://$package.UsersGuide.SteadyState\">Starting in steady state</a></li>
<li><a href=\"modelica://$package.UsersGuide.OwnModels\">Keeping your own models</a></li>
<li><a href=\"modelica://$package.UsersGuide.Limits\">Limits</a></li>
</ol>
<p>All signals are in SI units. A set point is in kelvin: 300.15, and not 27.</p>
</html>"));
end UsersGuide;
