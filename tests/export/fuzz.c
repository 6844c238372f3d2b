/* Random call sequences on one FMU, compiled together with its sources: -DFMI=2 or 3, and -DSOURCE='"FILE"'.
 *
 * usage: fuzz SEQUENCES SEED. Fails if a call gives OK with a value that is not finite; the sanitizers see the rest. */

#if FMI == 2
#define FMI2_OVERRIDE_FUNCTION_PREFIX
#include SOURCE
#define F(name) fmi2##name
#else
#define FMI3_OVERRIDE_FUNCTION_PREFIX
#include SOURCE
#define F(name) fmi3##name
#endif

#define ROOM (N_VARIABLES + 4)

static uint64_t seed;
static void *fmu, *saved;
static double clock_now, numbers[ROOM];
static long sequence, good_reads, good_steps;

static uint32_t below(uint32_t limit) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(seed >> 33) % limit;
}

static double near(double usual) {
    static const double odd[] = {0.0, -1.0, 1e-300, 1e-8, 6000.0, 1e300, 1.7e308, -1.7e308, INFINITY, NAN};
    return below(8) ? usual * (0.97 + 0.00006 * below(1000)) : odd[below(sizeof odd / sizeof *odd)];
}

static void check(int status, size_t count, const char *call) {
    for (size_t i = 0; status <= STATUS_WARNING && i < count; i++) {
        if (isfinite(numbers[i])) continue;
        printf("sequence %ld: %s gave status %d with %g\n", sequence, call, status, numbers[i]);
        exit(1);
    }
    good_reads += status == STATUS_OK && count;
}

#if FMI == 2
static void quiet(void *environment, fmi2String name, fmi2Status status, fmi2String category, fmi2String text, ...) {}
static void *create(bool exchange) {
    static const fmi2CallbackFunctions callbacks = {quiet, calloc, free, NULL, NULL};
    return fmi2Instantiate("fuzz", exchange ? fmi2ModelExchange : fmi2CoSimulation, MODEL_GUID, "", &callbacks, 0, 1);
}
static void initialize(double start, bool stops) {
    fmi2SetupExperiment(fmu, below(2), near(1e-6), start, stops, near(10.0));
    fmi2EnterInitializationMode(fmu);
}
static int get(uint32_t *references, size_t count) { return fmi2GetReal(fmu, references, count, numbers); }
static void set(uint32_t reference, double value) { fmi2SetReal(fmu, &reference, 1, &value); }
static void get_integer(uint32_t reference) { fmi2GetInteger(fmu, &reference, 1, (int[1]){0}); }
static int step(double size) { return fmi2DoStep(fmu, clock_now, size, 1); }
static int slope(uint32_t of, uint32_t by, double change) { return fmi2GetDirectionalDerivative(fmu, &of, 1, &by, 1, &change, numbers); }
static int rates(size_t count) { return fmi2GetDerivatives(fmu, numbers, count); }
static void complete(void) { fmi2CompletedIntegratorStep(fmu, 1, (int[1]){0}, (int[1]){0}); }
static int update(void) {
    fmi2EventInfo info = {0};
    const int status = fmi2NewDiscreteStates(fmu, &info);
    numbers[0] = info.nextEventTime;
    return status;
}
#define STATE(verb) fmi2##verb##FMUstate
#else
static void quiet(void *environment, fmi3Status status, fmi3String category, fmi3String text) {}
static void *create(bool exchange) {
    if (exchange) return fmi3InstantiateModelExchange("fuzz", MODEL_GUID, "", 0, 1, NULL, quiet);
    return fmi3InstantiateCoSimulation("fuzz", MODEL_GUID, "", 0, 1, 0, 0, NULL, 0, NULL, quiet, NULL);
}
static void initialize(double start, bool stops) { fmi3EnterInitializationMode(fmu, below(2), near(1e-6), start, stops, near(10.0)); }
static int get(uint32_t *references, size_t count) { return fmi3GetFloat64(fmu, references, count, numbers, count); }
static void set(uint32_t reference, double value) { fmi3SetFloat64(fmu, &reference, 1, &value, 1); }
static void get_integer(uint32_t reference) { fmi3GetInt32(fmu, &reference, 1, (int32_t[1]){0}, 1); }
static bool flags[5];
static int step(double size) { return fmi3DoStep(fmu, clock_now, size, 1, flags, flags + 1, flags + 2, numbers); }
static int slope(uint32_t of, uint32_t by, double change) { return fmi3GetDirectionalDerivative(fmu, &of, 1, &by, 1, &change, 1, numbers, 1); }
static int rates(size_t count) { return fmi3GetContinuousStateDerivatives(fmu, numbers, count); }
static void complete(void) { fmi3CompletedIntegratorStep(fmu, 1, flags, flags + 1); }
static int update(void) { return fmi3UpdateDiscreteStates(fmu, flags, flags + 1, flags + 2, flags + 3, flags + 4, numbers); }
#define STATE(verb) fmi3##verb##FMUState
#endif

static void set_any(uint32_t reference) { set(reference, near(reference < N_VARIABLES ? settings->starts[reference] : 1.0)); }
static uint32_t any_input(void) { return INPUTS[below(N_INPUTS + !N_INPUTS)]; }

static void move_states(void) {
    check(F(GetContinuousStates)(fmu, numbers, N_STATES), N_STATES, "GetContinuousStates");
    const size_t which = below(N_STATES + 1);
    numbers[which] = near(numbers[which]);
    F(SetContinuousStates)(fmu, numbers, N_STATES);
}

static void random_call(void) {
    uint32_t references[] = {RESULTS[below(N_RESULTS)], below(N_VARIABLES + 1)};
    const size_t count = 1 + below(2);
    const double size = near(0.5);
    int status;
    switch (below(24)) {
        case 0: case 1: case 2: case 3: check(get(references, count), count, "Get"); break;
        case 4: case 5: set_any(any_input()); break;
        case 6: set_any(references[1]); break;
        case 7: case 8: case 9:
            if ((status = step(size)) <= STATUS_WARNING) clock_now += size, good_steps++;
            numbers[0] = clock_now;
            check(status, 1, "DoStep");
            break;
        case 10: check(slope(references[0], below(2) ? any_input() : references[1], near(1.0)), 1, "GetDirectionalDerivative"); break;
        case 11: check(rates(below(8) ? N_STATES : 1), N_STATES, "GetDerivatives"); break;
        case 12: check(F(GetEventIndicators)(fmu, numbers, N_SWITCHES), N_SWITCHES, "GetEventIndicators"); break;
        case 13: move_states(); break;
        case 14: F(SetTime)(fmu, clock_now += below(4) ? size : -size); break;
        case 15: complete(); break;
        case 16: F(EnterEventMode)(fmu); break;
        case 17: check(update(), 1, "the discrete update"); break;
        case 18: F(EnterContinuousTimeMode)(fmu); break;
        case 19: below(2) ? STATE(Get)(fmu, &saved) : STATE(Set)(fmu, saved); break;
        case 20: initialize(near(1.0), below(2)); break;
        case 21: F(ExitInitializationMode)(fmu); break;
        case 22: get_integer(references[0]); break;
        default: if (!below(4)) below(2) ? F(Reset)(fmu) : F(Terminate)(fmu);
    }
}

/* The parameters before or after the end of initialization, trials, and all that again for a homotopy. */
static void openmodelica_order(void) {
    for (int pass = below(2) ? 1 : 4; pass > 0; pass--) {
        const bool early = below(2);
        initialize(0.0, false);
        if (early) set_any(below(N_VARIABLES));
        F(ExitInitializationMode)(fmu);
        if (!early) set_any(below(N_VARIABLES));
        for (int trial = 0; trial < 3; trial++) {
            set_any(any_input());
            move_states();
            check(get((uint32_t[]){RESULTS[0]}, 1), 1, "Get");
        }
    }
    F(SetTime)(fmu, 1e-4);
    F(SetTime)(fmu, 1e-10);
    F(EnterEventMode)(fmu);
    check(update(), 1, "the discrete update");
    F(EnterContinuousTimeMode)(fmu);
}

int main(int count, char **words) {
    if (count != 3) return 2;
    seed = strtoull(words[2], NULL, 10);
    for (sequence = atol(words[1]); sequence > 0; sequence--) {
        const int opening = below(5);
        if (!(fmu = create(opening < 2 || (opening == 4 && below(2))))) return 2;
        clock_now = 0.0;
        if (opening == 0) openmodelica_order();
        else if (opening < 4) initialize(0.0, !below(8)), F(ExitInitializationMode)(fmu);
        for (int call = 0; call < 30; call++) random_call();
        STATE(Free)(fmu, &saved);
        F(FreeInstance)(fmu);
    }
    printf("%ld %ld\n", good_reads, good_steps);
    return 0;
}
