function factored "The LU factors of a matrix, with the chosen rows in a last column"
  extends Modelica.Icons.Function;
  input Real A[$size, $size];
  output Real LU[$size, $size + 1];
protected
  Integer best;
  Real held;
algorithm
  for i in 1:$size loop
    for j in 1:$size loop
      LU[i, j] := A[i, j];
    end for;
    LU[i, $size + 1] := i;
  end for;
  for j in 1:$size loop
    best := j;
    for i in j + 1:$size loop
      best := if abs(LU[i, j]) > abs(LU[best, j]) then i else best;
    end for;
    for m in 1:$size + 1 loop
      held := LU[j, m];
      LU[j, m] := LU[best, m];
      LU[best, m] := held;
    end for;
    LU[j, j] := if abs(LU[j, j]) > 0 then LU[j, j] else 1e-300;
    for i in j + 1:$size loop
      LU[i, j] := LU[i, j]/LU[j, j];
      if abs(LU[i, j]) > 0 then
        for m in j + 1:$size loop
          LU[i, m] := LU[i, m] - LU[i, j]*LU[j, m];
        end for;
      end if;
    end for;
  end for;
  annotation(Inline = false);
end factored;

function solved "Solves with those factors"
  extends Modelica.Icons.Function;
  input Real LU[$size, $size + 1];
  input Real b[$size];
  output Real x[$size];
algorithm
  for i in 1:$size loop
    x[i] := b[integer(LU[i, $size + 1] + 0.5)];
    for j in 1:i - 1 loop
      x[i] := x[i] - LU[i, j]*x[j];
    end for;
  end for;
  for i in $size:-1:1 loop
    for j in i + 1:$size loop
      x[i] := x[i] - LU[i, j]*x[j];
    end for;
    x[i] := x[i]/LU[i, i];
  end for;
  annotation(Inline = false);
end solved;

function start "The steady state for a given T_cc: implicit Euler steps that grow into Newton's, as in the FMU"
  extends Modelica.Icons.Function;
  input Real p[:];
  input Real u[:];
  output Real x[$size];
protected
  constant Real scales[$size] = $scales;
  constant Real nominals[$size] = $nominals;
  Real guessed[$size + 1], f[$size], probe[$size], step[$size], correction[$size], moved[$size];
  Real A[$size, $size], LU[$size, $size + 1];
  Real h = $STEADY_FIRST_STEP;
  Real increment, length, defect;
  Integer attempts = 0;
  Boolean done;
algorithm
  guessed := guess(p, u);
  x := guessed[1:$size];
  done := guessed[$size + 1] < 0.5;
  while not done and attempts < $STEADY_ATTEMPTS and h > 1e-9 loop
    attempts := attempts + 1;
    f := residuals(p, u, x);
    for j in 1:$size loop
      increment := 1e-8*max(abs(x[j]), nominals[j]);
      probe := x;
      probe[j] := x[j] + increment;
      probe := residuals(p, u, probe);
      for i in 1:$size loop
        A[i, j] := ((if i == j then 1/h else 0) - (probe[i] - f[i])/increment)*scales[j]/scales[i];
      end for;
    end for;
    LU := factored(A);
    step := solved(LU, f ./ scales);
    length := sqrt(step*step);
    moved := x + step .* scales;
    defect := length;
    // A function cannot recover from an error, so a wild step is not even tried.
    if max(abs(step .* scales ./ nominals)) < 2 and min(moved ./ nominals) > -1 then
      correction := solved(LU, residuals(p, u, moved) ./ scales - step/h);
      defect := sqrt(correction*correction);
    end if;
    if defect < $STEADY_CONTRACTION*length or length < $STEADY_HARMLESS then
      x := if defect < $STEADY_CONTRACTION*length then moved + correction .* scales else moved;
      done := h >= $STEADY_FIRST_STEP and length < $STEADY_TOLERANCE;
      h := min(h*$STEADY_GROWTH, $STEADY_LONGEST_STEP);
    else
      h := h*$STEADY_CUT;
    end if;
  end while;
  x := finish(p, u, x);
  annotation(Inline = false);
end start;
