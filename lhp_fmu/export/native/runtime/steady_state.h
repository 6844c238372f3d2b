/* Brings the states to where their rates vanish, as slaves/steady_state.py does. */

#if SOLVES_FOR_REST

static double scaled_size(const Vector change) {
    double squares = 0.0;
    EACH_STATE(i) squares += (change[i] / ERROR_SCALES[i]) * (change[i] / ERROR_SCALES[i]);
    return sqrt(squares);
}

/* Whether it got there. */
static bool come_to_rest(State *s, double h, double growth, double harmless) {
    Vector x, f, step, moved, correction;
    Matrix J, factors;
    bool found = false;
    EACH_STATE(i) x[i] = s->now.v[STATES[i]];
    s->now.v[SEEKING_REST] = 1.0;
    for (int attempts = 0; attempts < REST_ATTEMPTS && h >= MIN_STEP && !found; attempts++) {
        model_jacobian(s->now.v, s->k, x, f, J);
        for (size_t i = 0; i < sizeof HELD_SLOPES / sizeof *HELD_SLOPES; i++) J[HELD_SLOPES[i]] = 0.0;
        EACH_STATE(i) f[i] *= IS_FREE[i];
        stage_inverse(J, 1.0 / h, factors);
        multiply(factors, f, step);
        EACH_STATE(i) moved[i] = x[i] + step[i];
        model_rates(s->now.v, s->k, moved, f);
        EACH_STATE(i) f[i] = f[i] * IS_FREE[i] - step[i] / h;
        multiply(factors, f, correction);
        const double length = scaled_size(step), defect = scaled_size(correction);
        if (defect < REST_CONTRACTION * length) {
            EACH_STATE(i) x[i] = moved[i] + correction[i];
        } else if (length < harmless && isfinite(defect)) {
            EACH_STATE(i) x[i] = moved[i];
        } else {
            h *= REST_CUT;
            continue;
        }
        found = h >= REST_FIRST_STEP && length < REST_TOLERANCE;
        h = fmin(h * growth, REST_LONGEST_STEP);
    }
    EACH_STATE(i) s->now.v[STATES[i]] = x[i];
    s->now.v[SEEKING_REST] = 0.0;
    return found;
}

#endif

/* Whether a state at rest was found where one was sought. */
static bool set_initial_states(State *s) {
    bool found = true;
    model_initial(s->now.v, s->k);
#if SOLVES_FOR_REST
    bool wanted;
    if (model_rest_rules(s->now.v, s->k, &wanted) && !come_to_rest(s, REST_FIRST_STEP, REST_GROWTH, REST_HARMLESS)) {
        model_initial(s->now.v, s->k);
        found = come_to_rest(s, REST_CAREFUL_STEP, REST_CAREFUL_GROWTH, REST_CAREFUL_HARMLESS);
    }
    model_finish(s->now.v, s->k);
#endif
    return found;
}
