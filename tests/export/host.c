/* A small FMI 2.0 master with no Python in it: loads, runs and unloads the plant and the controller.
 *
 * usage: host CYCLES PLANT GUID URI CONTROLLER GUID URI. Prints the last T_cc. */

#include <stdio.h>
#include <stdlib.h>

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#include <windows.h>
#define OPEN(path) (void *)LoadLibraryA(path)
#define FIND(library, name) (void *)GetProcAddress(library, name)
#define CLOSE(library) FreeLibrary(library)
#else
#include <dlfcn.h>
#define OPEN(path) dlopen(path, RTLD_NOW)
#define FIND dlsym
#define CLOSE dlclose
#endif

static long allocations;
#ifdef COUNT_ALLOCATIONS
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t);
void *malloc(size_t size) { return allocations++, __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return allocations++, __libc_calloc(count, size); }
#endif

typedef struct {
    void *library;
    fmi2Component instance;
} Fmu;

#define FUNCTION(fmu, name) ((name##TYPE *)FIND((fmu).library, #name))
#define CALL(fmu, name, ...) \
    if (FUNCTION(fmu, name)((fmu).instance, ##__VA_ARGS__) > fmi2Warning) fail(#name)

static void fail(const char *what) {
    fprintf(stderr, "%s failed\n", what);
    exit(1);
}

static void logger(void *environment, fmi2String name, fmi2Status status, fmi2String category, fmi2String text, ...) {
    fprintf(stderr, "%s\n", text);
}

static Fmu load(char **words) {
    static const fmi2CallbackFunctions callbacks = {logger, calloc, free, NULL, NULL};
    Fmu fmu = {OPEN(words[0]), NULL};
    if (!fmu.library) fail(words[0]);
    fmu.instance = FUNCTION(fmu, fmi2Instantiate)("host", fmi2CoSimulation, words[1], words[2], &callbacks, 0, 1);
    if (!fmu.instance) fail("fmi2Instantiate");
    CALL(fmu, fmi2SetupExperiment, 0, 0.0, 0.0, 0, 0.0);
    CALL(fmu, fmi2EnterInitializationMode);
    CALL(fmu, fmi2ExitInitializationMode);
    return fmu;
}

static void unload(Fmu fmu) {
    fmi2FMUstate state = NULL;
    CALL(fmu, fmi2GetFMUstate, &state);
    CALL(fmu, fmi2SetFMUstate, state);
    CALL(fmu, fmi2FreeFMUstate, &state);
    CALL(fmu, fmi2Terminate);
    FUNCTION(fmu, fmi2FreeInstance)(fmu.instance);
    CLOSE(fmu.library);
}

int main(int count, char **words) {
    const fmi2ValueReference plant_in[] = {1, 4}, plant_out[] = {5, 6, 7, 8}, law_in[] = {6, 7, 8, 9, 10}, law_out = 1;
    double readings[5] = {0};
    if (count != 8) fail("the usage");
    for (int cycle = atoi(words[1]); cycle > 0; cycle--) {
        const Fmu plant = load(words + 2), law = load(words + 5);
        const long before = allocations;
        for (int step = 0; step < 20; step++) {
            double inputs[2] = {step < 15 ? 60.0 : 35.0};
            readings[4] = inputs[0];
            CALL(plant, fmi2GetReal, plant_out, 4, readings);
            CALL(law, fmi2SetReal, law_in, 5, readings);
            CALL(law, fmi2DoStep, 0.5 * step, 0.5, 1);
            CALL(law, fmi2GetReal, &law_out, 1, inputs + 1);
            CALL(plant, fmi2SetReal, plant_in, 2, inputs);
            CALL(plant, fmi2DoStep, 0.5 * step, 0.5, 1);
        }
#ifdef COUNT_ALLOCATIONS
        if (allocations != before || !before) fail("stepping without allocation");
#endif
        CALL(plant, fmi2GetReal, plant_out, 1, readings);
        unload(law);
        unload(plant);
    }
    printf("%.17g\n", readings[0]);
    return 0;
}
