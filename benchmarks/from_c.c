/* Times the native plant from C: its own co-simulation, and CVode on its Model Exchange form.
 *
 * usage: from_c GUID INPUTS.bin STEPS TOLERANCE RESULT.bin
 * A tolerance of 0 selects co-simulation. Prints the best time for one step, in seconds.
 * Link with the plant's binary and FMPy's SUNDIALS 7, which comes without headers. */

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "fmi2Functions.h"

enum { STATES = 4, INPUTS = 4, REPEATS = 7, CV_BDF = 2, CV_NORMAL = 1 };
static const fmi2ValueReference INPUT_REFS[INPUTS] = {1, 2, 3, 4}, T_CC_REF = 5;

int SUNContext_Create(int, void **);
void *N_VNew_Serial(long, void *);
double *N_VGetArrayPointer(void *);
void *SUNDenseMatrix(long, long, void *);
void *SUNLinSol_Dense(void *, void *, void *);
void *CVodeCreate(int, void *);
int CVodeInit(void *, int (*)(double, void *, void *, void *), double, void *);
int CVodeReInit(void *, double, void *);
int CVodeSVtolerances(void *, double, void *);
int CVodeSetUserData(void *, void *);
int CVodeSetMaxNumSteps(void *, long);
int CVodeSetLinearSolver(void *, void *, void *);
int CVode(void *, double, void *, double *, int);

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static int rates(double time, void *x, void *dx, void *plant) {
    fmi2SetContinuousStates(plant, N_VGetArrayPointer(x), STATES);
    return fmi2GetDerivatives(plant, N_VGetArrayPointer(dx), STATES) > fmi2Warning;
}

static fmi2Component start(fmi2Type type, const char *guid, const double *inputs) {
    static const fmi2CallbackFunctions callbacks = {0};
    fmi2Component plant = fmi2Instantiate("plant", type, guid, "", &callbacks, 0, 0);
    fmi2EnterInitializationMode(plant);
    fmi2SetReal(plant, INPUT_REFS, INPUTS, inputs);
    if (fmi2ExitInitializationMode(plant) != fmi2OK) exit(1);
    return plant;
}

static double cosimulation(const char *guid, const double *inputs, int steps, double *T_cc) {
    fmi2Component plant = start(fmi2CoSimulation, guid, inputs);
    const double began = now();
    for (int k = 0; k < steps; k++) {
        fmi2SetReal(plant, INPUT_REFS, INPUTS, inputs + k * INPUTS);
        if (fmi2DoStep(plant, k, 1.0, 1) > fmi2Warning) exit(1);
        fmi2GetReal(plant, &T_CC_REF, 1, T_cc + k);
    }
    const double took = now() - began;
    fmi2FreeInstance(plant);
    return took;
}

/* New inputs are an event, so CVode restarts on every step, as in an exported Modelica model. */
static double cvode(const char *guid, const double *inputs, int steps, double tolerance, double *T_cc) {
    fmi2Component plant = start(fmi2ModelExchange, guid, inputs);
    void *context;
    SUNContext_Create(0, &context);
    void *x = N_VNew_Serial(STATES, context), *absolute = N_VNew_Serial(STATES, context);
    void *matrix = SUNDenseMatrix(STATES, STATES, context), *solver = CVodeCreate(CV_BDF, context);
    fmi2GetContinuousStates(plant, N_VGetArrayPointer(x), STATES);
    /* The weights of our own stepper, which spare CVode the flow transient too */
    const double scales[STATES] = {ERROR_SCALES};
    for (int i = 0; i < STATES; i++) N_VGetArrayPointer(absolute)[i] = tolerance * scales[i];
    CVodeInit(solver, rates, 0.0, x);
    CVodeSVtolerances(solver, 0.0, absolute);
    CVodeSetUserData(solver, plant);
    CVodeSetMaxNumSteps(solver, 100000);
    CVodeSetLinearSolver(solver, SUNLinSol_Dense(x, matrix, context), matrix);
    fmi2EnterContinuousTimeMode(plant);
    const double began = now();
    for (int k = 0; k < steps; k++) {
        double reached;
        fmi2SetReal(plant, INPUT_REFS, INPUTS, inputs + k * INPUTS);
        CVodeReInit(solver, 0.0, x);
        if (CVode(solver, 1.0, x, &reached, CV_NORMAL) < 0) exit(2);
        T_cc[k] = N_VGetArrayPointer(x)[0];
    }
    const double took = now() - began;
    fmi2FreeInstance(plant);
    return took;
}

int main(int count, char **words) {
    if (count != 6) return 1;
    const int steps = atoi(words[3]);
    const double tolerance = atof(words[4]);
    double *inputs = malloc(sizeof(double) * INPUTS * steps), *T_cc = malloc(sizeof(double) * steps), best = 1e9;
    FILE *source = fopen(words[2], "rb"), *result = fopen(words[5], "wb");
    if (!source || !result || fread(inputs, sizeof(double) * INPUTS, steps, source) != (size_t)steps) return 1;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        const double took =
            tolerance ? cvode(words[1], inputs, steps, tolerance, T_cc) : cosimulation(words[1], inputs, steps, T_cc);
        if (took < best) best = took;
    }
    fwrite(T_cc, sizeof(double), steps, result);
    printf("%g\n", best / steps);
    return fclose(result);
}
