/* Runs a kernel library on a packed model and samples, and writes the trace. */
#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void *slurp(const char *path, long *size) {
    FILE *file = fopen(path, "rb");
    fseek(file, 0, SEEK_END);
    *size = ftell(file);
    rewind(file);
    void *data = malloc(*size);
    return fread(data, 1, *size, file) == (size_t)*size ? data : NULL;
}

int main(int argc, char **argv) {
    void *library = dlopen(argv[1], RTLD_NOW);
    if (argc != 5 || !library) return fputs(dlerror(), stderr), 1;
    int (*run)(void *, int, double *, int, double *) = dlsym(library, "phasewatch_run");
    long size, values = atol(argv[4]);
    void *model = slurp(argv[2], &size);
    double *samples = slurp(argv[3], &size), *trace = calloc(values, sizeof(double));
    run(model, 0, NULL, 0, NULL);
    for (long index = 0; index < size / 8; index++)
        if (run(model, 2, samples + index, 1, trace)) fprintf(stderr, "%ld\n", index);
    fwrite(trace, sizeof(double), values, stdout);
    return 0;
}
