model Foreign "The imported FMU, with two faults of OpenModelica mended"
  extends $wrapper;
  parameter Real lhp_done(fixed = false);
  Real lhp_inputs[$input_count], lhp_outputs[$output_count];
initial equation
  // The importer sets parameters after the initialization, which is too late. This makes it wait for our own calls.
  lhp_done = $calls;
algorithm
  // An FMU from OpenModelica gives stale outputs once it has given its derivatives, until an input is set again.
  lhp_inputs := fmi2Functions.fmi2SetReal(fmi2me, $input_references, $inputs);
  lhp_outputs := fmi2Functions.fmi2GetReal(fmi2me, $output_references, flowStatesInputs + sum(lhp_inputs));
end Foreign;
