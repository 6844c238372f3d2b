/* RODAS with error control, as in slaves/stepper.py, but on the exact Jacobian. */

typedef double Vector[STATE_SLOTS];

#if defined(__clang__) && !N_FACTORS /* the sizes are small and known, and unrolled loops keep them in registers */
#define UNROLLED _Pragma("unroll")
#else
#define UNROLLED
#endif
#define EACH_STATE(i) UNROLLED for (int i = 0; i < N_STATES; i++)

#if N_FACTORS /* a large model: a Matrix holds only the entries that can differ from zero, and the inverse is LU factors */

static void stage_inverse(Matrix J, double diagonal, Matrix factors) { model_factor(J, &diagonal, factors); }
static void multiply(Matrix factors, const Vector vector, Vector product) { model_solve(factors, vector, product); }

#else

/* (diagonal * I - J)^-1 by Gauss-Jordan, in place. It needs no pivoting: a poor pivot fails the
 * error test, and a shorter step strengthens the diagonal. */
static void stage_inverse(Matrix J, double diagonal, Matrix rows) {
    EACH_STATE(i) EACH_STATE(j) rows[i][j] = i == j ? diagonal - J[i][j] : -J[i][j];
    EACH_STATE(i) {
        const double scale = 1.0 / rows[i][i];
        EACH_STATE(j) rows[i][j] = j == i ? scale : rows[i][j] * scale;
        EACH_STATE(other) {
            const double factor = rows[other][i];
            if (other == i) continue;
            EACH_STATE(j) rows[other][j] = j == i ? -factor * scale : rows[other][j] - factor * rows[i][j];
        }
    }
}

static void multiply(Matrix matrix, const Vector vector, Vector product) {
    EACH_STATE(i) {
        double sum = matrix[i][0] * vector[0];
        for (int j = 1; j < N_STATES; j++) sum += matrix[i][j] * vector[j];
        product[i] = sum;
    }
}

#endif

/* One step of length h from x to `next`. Returns the error as a share of what is allowed. */
static double attempt(const State *s, const Vector x, const Vector f, Matrix J, double h, Vector next) {
    const double per_h = 1.0 / h;
    Matrix inverse;
    Vector stages[N_STAGES], right;
    stage_inverse(J, per_h / GAMMA, inverse);
    multiply(inverse, f, stages[0]);
    UNROLLED for (int stage = 1; stage < N_STAGES; stage++) {
        Vector carried;
        EACH_STATE(i) {
            double moved = 0.0, sum = 0.0;
            for (int j = 0; j < stage; j++) {
                moved += RODAS_A[stage - 1][j] * stages[j][i];
                sum += RODAS_C[stage - 1][j] * stages[j][i];
            }
            next[i] = x[i] + moved;
            carried[i] = sum * per_h;
        }
        model_rates(s->now.v, s->k, next, right);
        EACH_STATE(i) right[i] += carried[i];
        multiply(inverse, right, stages[stage]);
    }
    double squares = 0.0;
    bool crossed = false;
    EACH_STATE(i) {
        const double gap = stages[N_STAGES - 1][i], share = gap / (s->tolerance * ERROR_SCALES[i]);
        next[i] += gap;
        squares += share * share;
        crossed |= x[i] * next[i] < 0.0;
    }
    return sqrt(squares) * (crossed ? CROSSING_PENALTY : 1.0);
}

static bool store_if_valid(State *s, const Vector x) {
    bool holds[N_STATE_RULES + 1];
    EACH_STATE(i) s->now.v[STATES[i]] = x[i];
    return model_state_rules(s->now.v, s->k, holds);
}

/* Integrates over `span`. On failure the states and the time are those at which it stalled. */
static bool advance(State *s, double span) {
    Vector x, f, next;
    Matrix J;
    double elapsed = 0.0, h = s->opening_step;
    bool linearized = false;
    EACH_STATE(i) x[i] = s->now.v[STATES[i]];
    for (int attempts = 0; attempts < MAX_ATTEMPTS && h >= MIN_STEP; attempts++) {
        const bool last = 1.1 * h >= span - elapsed;
        const double step = last ? span - elapsed : h;
        if (!linearized) model_jacobian(s->now.v, s->k, x, f, J);
        linearized = true;
        const double error = attempt(s, x, f, J, step, next);
        const double factor = error < INFINITY ? SAFETY / sqrt(sqrt(error + 1e-30)) : MIN_FACTOR;
        if (!(error <= 1.0)) {
            h = step * (elapsed == 0.0 && !N_FACTORS ? OPENING_FACTOR : factor > MIN_FACTOR ? factor : MIN_FACTOR);
        } else if (!store_if_valid(s, next)) {
            if (step <= LIMIT_RESOLUTION) {
                s->now.v[TIME] += elapsed + step;
                return false;
            }
            h = 0.25 * step;
        } else {
            h = step * (factor < MAX_FACTOR ? factor : MAX_FACTOR);
            if (elapsed == 0.0) s->opening_step = h > MIN_STEP ? h : MIN_STEP;
            if (last) return true;
            memcpy(x, next, sizeof x);
            elapsed += step;
            linearized = false;
        }
    }
    store_if_valid(s, x);
    s->now.v[TIME] += elapsed;
    return false;
}
