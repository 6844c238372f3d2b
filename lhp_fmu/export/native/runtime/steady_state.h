/* Brings the states to where their rates vanish, as slaves/steady_state.py does. */

#if SOLVES_FOR_STEADY_STATE

static double scaled_size(const Vector change) {
    double squares = 0.0;
    EACH_STATE(i) squares += (change[i] / ERROR_SCALES[i]) * (change[i] / ERROR_SCALES[i]);
    return sqrt(squares);
}

/* Whether it got there. */
static bool solve_steady_state(State *s, double h, double growth, double harmless) {
    Vector x, f, step, moved, correction;
    Matrix J, factors;
    bool found = false;
    EACH_STATE(i) x[i] = s->now.v[STATES[i]];
    s->now.v[SOLVING] = 1.0;
    for (int attempts = 0; attempts < STEADY_ATTEMPTS && h >= MIN_STEP && !found; attempts++) {
        model_jacobian(s->now.v, s->k, x, f, J);
        for (size_t i = 0; i < sizeof HELD_ENTRIES / sizeof *HELD_ENTRIES; i++) J[HELD_ENTRIES[i]] = 0.0;
        EACH_STATE(i) f[i] *= IS_FREE[i];
        stage_inverse(J, 1.0 / h, factors);
        multiply(factors, f, step);
        EACH_STATE(i) moved[i] = x[i] + step[i];
        model_rates(s->now.v, s->k, moved, f);
        EACH_STATE(i) f[i] = f[i] * IS_FREE[i] - step[i] / h;
        multiply(factors, f, correction);
        const double length = scaled_size(step), defect = scaled_size(correction);
        if (defect < STEADY_CONTRACTION * length) {
            EACH_STATE(i) x[i] = moved[i] + correction[i];
        } else if (length < harmless && isfinite(defect)) {
            EACH_STATE(i) x[i] = moved[i];
        } else {
            h *= STEADY_CUT;
            continue;
        }
        found = h >= STEADY_FIRST_STEP && length < STEADY_TOLERANCE;
        h = fmin(h * growth, STEADY_LONGEST_STEP);
    }
    EACH_STATE(i) s->now.v[STATES[i]] = x[i];
    s->now.v[SOLVING] = 0.0;
    return found;
}

#endif

/* Whether a steady state was found where one was sought. */
static bool set_initial_states(State *s) {
    bool found = true;
    model_initial(s->now.v, s->k);
#if SOLVES_FOR_STEADY_STATE
    bool wanted;
    if (model_steady_rules(s->now.v, s->k, &wanted) && !solve_steady_state(s, STEADY_FIRST_STEP, STEADY_GROWTH, STEADY_HARMLESS)) {
        model_initial(s->now.v, s->k);
        found = solve_steady_state(s, STEADY_CAREFUL_STEP, STEADY_CAREFUL_GROWTH, STEADY_CAREFUL_HARMLESS);
    }
    model_finish(s->now.v, s->k);
#endif
    return found;
}
