"""FMUs of compiled C: the generated equations, the runtime around them, and the compiler."""
