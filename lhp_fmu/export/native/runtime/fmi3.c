/* The FMI 3.0 functions. This is the only file to compile; the importer supplies the FMI headers. */

#include "prefix.h"
#include "fmi3Functions.h"
#include "runtime.h"

#define CALL(modes, action) { REQUIRE(c, modes); return (fmi3Status)(action); }
#define UNSUPPORTED { return (fmi3Status)say(c, STATUS_ERROR, "%s is not supported.", __func__); }
#define REFERENCES fmi3Instance c, const fmi3ValueReference vr[], size_t n

static void log_fmi3(const Instance *self, Status status, const char *category, const char *message) {
    ((fmi3LogMessageCallback)self->logger)(self->environment, (fmi3Status)status, category, message);
}

static Instance host_of(bool exchange, bool logging, fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger) {
    return (Instance){.model_exchange = exchange, .muted = {!logging, !logging}, .log = log_fmi3,
                      .logger = (void (*)(void))logger, .environment = environment};
}

static Status set_logging(Instance *self, bool on, size_t count, const fmi3String categories[]) {
    if (count) REQUIRE_POINTER(self, categories);
    for (size_t kind = 0; kind < 2; kind++) {
        bool named = count == 0;
        for (size_t i = 0; i < count; i++) named |= categories[i] && strcmp(categories[i], LOG_CATEGORIES[kind]) == 0;
        if (named) self->muted[kind] = !on;
    }
    return STATUS_OK;
}

static Status one_value_each(const Instance *self, size_t references, size_t values) {
    if (references == values) return STATUS_OK;
    return say(self, STATUS_ERROR, "%u scalar variables cannot have %u values.", (unsigned)references, (unsigned)values);
}

static Status tell_count(const Instance *self, size_t *count, size_t value) {
    REQUIRE_POINTER(self, count);
    *count = value;
    return STATUS_OK;
}

const char *fmi3GetVersion(void) { return fmi3Version; }

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
                                          fmi3Boolean loggingOn, fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback logger) {
    Instance host = host_of(true, loggingOn, environment, logger);
    return instantiate(&host, name, token, resources, false);
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
                                         fmi3Boolean loggingOn, fmi3Boolean eventModeUsed, fmi3Boolean earlyReturn,
                                         const fmi3ValueReference intermediates[], size_t nIntermediates,
                                         fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
                                         fmi3IntermediateUpdateCallback intermediateUpdate) {
    Instance host = host_of(false, loggingOn, environment, logger);
    if (!eventModeUsed) return instantiate(&host, name, token, resources, false);
    say(&host, STATUS_ERROR, "this FMU has no event mode in co-simulation.");
    return NULL;
}

fmi3Instance fmi3InstantiateScheduledExecution(fmi3String name, fmi3String token, fmi3String resources,
                                               fmi3Boolean visible, fmi3Boolean loggingOn,
                                               fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
                                               fmi3ClockUpdateCallback clockUpdate, fmi3LockPreemptionCallback lock,
                                               fmi3UnlockPreemptionCallback unlock) {
    const Instance host = host_of(false, loggingOn, environment, logger);
    say(&host, STATUS_ERROR, "this FMU offers no scheduled execution.");
    return NULL;
}

void fmi3FreeInstance(fmi3Instance c) { free_instance(c); }

fmi3Status fmi3SetDebugLogging(fmi3Instance c, fmi3Boolean on, size_t n, const fmi3String categories[])
    CALL(ANY_MODE, set_logging(c, on, n, categories))
fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean hasTolerance, fmi3Float64 tolerance,
                                       fmi3Float64 startTime, fmi3Boolean hasStopTime, fmi3Float64 stopTime)
    CALL(modes_before_initialization(c),
         setup(c, hasTolerance, tolerance, startTime, hasStopTime, stopTime) ? STATUS_ERROR : enter_initialization(c))
fmi3Status fmi3ExitInitializationMode(fmi3Instance c) CALL(INITIALIZING, exit_initialization(c))
/* There is no structural parameter, but some hosts pass through this mode anyway. */
fmi3Status fmi3EnterConfigurationMode(fmi3Instance c) CALL(INSTANTIATED | STEPPING | AT_EVENT, STATUS_OK)
fmi3Status fmi3ExitConfigurationMode(fmi3Instance c) CALL(INSTANTIATED | STEPPING | AT_EVENT, STATUS_OK)
fmi3Status fmi3Terminate(fmi3Instance c) CALL(RUNNING | FAILED, enter(c, TERMINATED))
fmi3Status fmi3Reset(fmi3Instance c) CALL(ANY_MODE, reset(c))

#define ACCESSORS(Name, type) \
    fmi3Status fmi3Get##Name(REFERENCES, fmi3##Name values[], size_t nValues) \
        CALL(ANY_MODE, one_value_each(c, n, nValues) ? STATUS_ERROR \
                       : get_values(c, type, vr, n, values, type == TYPE_BOOLEAN)) \
    fmi3Status fmi3Set##Name(REFERENCES, const fmi3##Name values[], size_t nValues) \
        CALL(SETTABLE, one_value_each(c, n, nValues) ? STATUS_ERROR : set_values(c, type, vr, n, values))
ACCESSORS(Float64, TYPE_REAL)
ACCESSORS(Int32, TYPE_INTEGER)
ACCESSORS(Boolean, TYPE_BOOLEAN)
ACCESSORS(Float32, TYPE_OTHER)
ACCESSORS(Int8, TYPE_OTHER)
ACCESSORS(UInt8, TYPE_OTHER)
ACCESSORS(Int16, TYPE_OTHER)
ACCESSORS(UInt16, TYPE_OTHER)
ACCESSORS(UInt32, TYPE_OTHER)
ACCESSORS(Int64, TYPE_OTHER)
ACCESSORS(UInt64, TYPE_OTHER)
ACCESSORS(String, TYPE_OTHER)

fmi3Status fmi3GetFMUState(fmi3Instance c, fmi3FMUState *state) CALL(ANY_MODE, save_state(c, state))
fmi3Status fmi3SetFMUState(fmi3Instance c, fmi3FMUState state) CALL(ANY_MODE, restore_state(c, state))
fmi3Status fmi3FreeFMUState(fmi3Instance c, fmi3FMUState *state) CALL(ANY_MODE, free_state(state))
fmi3Status fmi3SerializedFMUStateSize(fmi3Instance c, fmi3FMUState state, size_t *size)
    CALL(ANY_MODE, serialized_size(c, size))
fmi3Status fmi3SerializeFMUState(fmi3Instance c, fmi3FMUState state, fmi3Byte bytes[], size_t size)
    CALL(ANY_MODE, serialize_state(c, state, bytes, size))
fmi3Status fmi3DeserializeFMUState(fmi3Instance c, const fmi3Byte bytes[], size_t size, fmi3FMUState *state)
    CALL(ANY_MODE, deserialize_state(c, bytes, size, state))

fmi3Status fmi3GetDirectionalDerivative(REFERENCES, const fmi3ValueReference knowns[], size_t nKnowns,
                                        const fmi3Float64 seeds[], size_t nSeeds, fmi3Float64 changes[], size_t nChanges)
    CALL(DIFFERENTIABLE, one_value_each(c, nKnowns, nSeeds) || one_value_each(c, n, nChanges) ? STATUS_ERROR
                         : directional_derivative(c, vr, n, knowns, nKnowns, seeds, changes))

/* ---- Model Exchange ---- */

fmi3Status fmi3EnterEventMode(fmi3Instance c) CALL(AT_EVENT | CONTINUOUS, enter(c, AT_EVENT))
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) CALL(AT_EVENT, enter(c, CONTINUOUS))
fmi3Status fmi3SetTime(fmi3Instance c, fmi3Float64 time) CALL(AT_EVENT | CONTINUOUS, set_time(c, time))
fmi3Status fmi3SetContinuousStates(fmi3Instance c, const fmi3Float64 x[], size_t n)
    CALL(AT_EVENT | CONTINUOUS, set_states(c, x, n))
fmi3Status fmi3GetContinuousStates(fmi3Instance c, fmi3Float64 x[], size_t n) CALL(EXCHANGING, get_states(c, x, n))
fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance c, fmi3Float64 rates[], size_t n)
    CALL(EXCHANGING, get_rates(c, rates, n))
fmi3Status fmi3GetEventIndicators(fmi3Instance c, fmi3Float64 z[], size_t n) CALL(EXCHANGING, get_indicators(c, z, n))
fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance c, fmi3Float64 nominals[], size_t n)
    CALL(ANY_MODE, get_nominals(c, nominals, n))
fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance c, size_t *n) CALL(ANY_MODE, tell_count(c, n, N_SWITCHES))
fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance c, size_t *n) CALL(ANY_MODE, tell_count(c, n, N_STATES))

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, fmi3Boolean *again, fmi3Boolean *terminate,
                                    fmi3Boolean *nominalsChanged, fmi3Boolean *statesChanged, fmi3Boolean *hasNextTime,
                                    fmi3Float64 *nextTime) {
    REQUIRE(c, AT_EVENT);
    REQUIRE_POINTER(c, again && terminate && nominalsChanged && statesChanged && hasNextTime && nextTime);
    Event event;
    const Status status = update_discrete_states(c, &event);
    *terminate = *nominalsChanged = fmi3False;
    *again = event.again;
    *statesChanged = event.states_changed;
    *hasNextTime = event.has_next_time;
    *nextTime = event.next_time;
    return (fmi3Status)status;
}

/* Ignored, as the standard asks of an FMU without providesEvaluateDiscreteStates */
fmi3Status fmi3EvaluateDiscreteStates(fmi3Instance c) CALL(INITIALIZING | AT_EVENT, STATUS_OK)

fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, fmi3Boolean noRollback, fmi3Boolean *enterEventMode,
                                       fmi3Boolean *terminate) {
    REQUIRE(c, CONTINUOUS);
    REQUIRE_POINTER(c, enterEventMode && terminate);
    *terminate = fmi3False;
    return (fmi3Status)complete_step(c, enterEventMode);
}

/* ---- Co-simulation ---- */

fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time, fmi3Float64 size, fmi3Boolean noRollback, fmi3Boolean *event,
                      fmi3Boolean *terminate, fmi3Boolean *earlyReturn, fmi3Float64 *lastSuccessfulTime) {
    REQUIRE(c, STEPPING);
    REQUIRE_POINTER(c, event && terminate && earlyReturn && lastSuccessfulTime);
    const Status status = do_step(c, time, size);
    *event = *terminate = *earlyReturn = fmi3False;
    *lastSuccessfulTime = ((Instance *)c)->state.now.v[TIME];
    return (fmi3Status)status;
}

/* ---- What the model description does not offer ---- */

fmi3Status fmi3GetBinary(REFERENCES, size_t sizes[], fmi3Binary values[], size_t nValues) UNSUPPORTED
fmi3Status fmi3SetBinary(REFERENCES, const size_t sizes[], const fmi3Binary values[], size_t nValues) UNSUPPORTED
fmi3Status fmi3GetClock(REFERENCES, fmi3Clock values[]) UNSUPPORTED
fmi3Status fmi3SetClock(REFERENCES, const fmi3Clock values[]) UNSUPPORTED
fmi3Status fmi3GetIntervalDecimal(REFERENCES, fmi3Float64 intervals[], fmi3IntervalQualifier q[]) UNSUPPORTED
fmi3Status fmi3GetIntervalFraction(REFERENCES, fmi3UInt64 a[], fmi3UInt64 b[], fmi3IntervalQualifier q[]) UNSUPPORTED
fmi3Status fmi3GetShiftDecimal(REFERENCES, fmi3Float64 shifts[]) UNSUPPORTED
fmi3Status fmi3GetShiftFraction(REFERENCES, fmi3UInt64 a[], fmi3UInt64 b[]) UNSUPPORTED
fmi3Status fmi3SetIntervalDecimal(REFERENCES, const fmi3Float64 intervals[]) UNSUPPORTED
fmi3Status fmi3SetIntervalFraction(REFERENCES, const fmi3UInt64 a[], const fmi3UInt64 b[]) UNSUPPORTED
fmi3Status fmi3SetShiftDecimal(REFERENCES, const fmi3Float64 shifts[]) UNSUPPORTED
fmi3Status fmi3SetShiftFraction(REFERENCES, const fmi3UInt64 a[], const fmi3UInt64 b[]) UNSUPPORTED
fmi3Status fmi3GetOutputDerivatives(REFERENCES, const fmi3Int32 orders[], fmi3Float64 values[], size_t m) UNSUPPORTED
fmi3Status fmi3GetAdjointDerivative(REFERENCES, const fmi3ValueReference knowns[], size_t nKnowns,
                                    const fmi3Float64 seeds[], size_t nSeeds, fmi3Float64 changes[], size_t m) UNSUPPORTED
fmi3Status fmi3GetNumberOfVariableDependencies(fmi3Instance c, fmi3ValueReference vr, size_t *n) UNSUPPORTED
fmi3Status fmi3GetVariableDependencies(fmi3Instance c, fmi3ValueReference vr, size_t a[], fmi3ValueReference knowns[],
                                       size_t b[], fmi3DependencyKind kinds[], size_t n) UNSUPPORTED
fmi3Status fmi3EnterStepMode(fmi3Instance c) UNSUPPORTED
fmi3Status fmi3ActivateModelPartition(fmi3Instance c, fmi3ValueReference clock, fmi3Float64 time) UNSUPPORTED
