// Metropolis moves and pair swaps of hard disks or spheres, as a program that `harness conform --command` can test.
// Usage: metropolis START FRAMES SEED
// Compiled with -DRETRY it is the wrong twin, which tries again whenever a move is rejected.
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FRAMES = 200, SWEEPS_PER_FRAME = 3 };
static const double STEP = 0.4;

static int disks, dimensions, unequal;
static double box[3], (*centres)[3], *radii;
static uint64_t state;

// Uniform in [0, 1), by SplitMix64.
static double uniform(void) {
    uint64_t z = state += 0x9E3779B97F4A7C15u;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9u;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBu;
    return (double)((z ^ (z >> 31)) >> 11) * 0x1p-53;
}

// Whether the disk would overlap no other with its centre at this place.
static int is_free(int disk, const double *place) {
    for (int other = 0; other < disks; other++) {
        double square = 0;
        for (int axis = 0; axis < dimensions; axis++) {
            double apart = fabs(centres[other][axis] - place[axis]);
            if (apart > box[axis] / 2) apart = box[axis] - apart;
            square += apart * apart;
        }
        double contact = radii[disk] + radii[other];
        if (other != disk && square < contact * contact) return 0;
    }
    return 1;
}

// Moves the disk at random unless that makes an overlap. Returns whether it moved.
static int try_move(int disk) {
    double place[3] = {0};
    for (int axis = 0; axis < dimensions; axis++)
        place[axis] = fmod(centres[disk][axis] + STEP * (2 * uniform() - 1) + box[axis], box[axis]);
    if (!is_free(disk, place)) return 0;
    memcpy(centres[disk], place, sizeof place);
    return 1;
}

static void exchange(int first, int second) {
    double radius = radii[first];
    radii[first] = radii[second];
    radii[second] = radius;
}

// Exchanges the sizes of a random pair unless that makes an overlap.
static void try_swap(void) {
    int first = (int)(uniform() * disks);
    int second = (int)(uniform() * disks);
    exchange(first, second);
    if (!is_free(first, centres[first]) || !is_free(second, centres[second])) exchange(first, second);
}

// A line with the box and N, a line that names the columns, and then a row for each disk.
static int read_start(FILE *file) {
    char line[256], sides[128];
    const char *header = "# ecmc-harness format=%*d diameter=%*f box=%127s disks=%d";
    if (!fgets(line, sizeof line, file) || sscanf(line, header, sides, &disks) != 2) return 0;
    dimensions = sscanf(sides, "%lfx%lfx%lf", &box[0], &box[1], &box[2]);
    if (!fgets(line, sizeof line, file)) return 0;
    unequal = strstr(line, "radius") != NULL;
    centres = calloc(disks, sizeof *centres);
    radii = calloc(disks, sizeof *radii);
    for (int disk = 0; disk < disks; disk++) {
        for (int axis = 0; axis < dimensions; axis++)
            if (fscanf(file, "%lf", &centres[disk][axis]) != 1) return 0;
        radii[disk] = 0.5;
        if (unequal && fscanf(file, "%lf", &radii[disk]) != 1) return 0;
    }
    return 1;
}

static void write_frame(FILE *file) {
    for (int disk = 0; disk < disks; disk++) {
        for (int axis = 0; axis < dimensions; axis++) fprintf(file, "%.12f ", centres[disk][axis]);
        if (unequal) fprintf(file, "%.12f", radii[disk]);
        fputc('\n', file);
    }
}

int main(int count, char **arguments) {
    FILE *start = count == 4 ? fopen(arguments[1], "r") : NULL;
    FILE *frames = start && read_start(start) ? fopen(arguments[2], "w") : NULL;
    if (!frames) {
        fputs("usage: metropolis START FRAMES SEED\n", stderr);
        return 2;
    }
    state = strtoull(arguments[3], NULL, 10);
    for (int frame = 0; frame < FRAMES; frame++) {
        for (int move = 0; move < SWEEPS_PER_FRAME * disks; move++) {
            int disk = (int)(uniform() * disks);
#ifdef RETRY
            for (int tries = 0; tries < 100 && !try_move(disk); tries++) {}
#else
            try_move(disk);
#endif
            if (unequal && move % 4 == 0) try_swap();
        }
        fprintf(frames, "# frame %d\n", frame);
        write_frame(frames);
    }
    return fclose(frames) != 0;
}
