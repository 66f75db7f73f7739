/* The inner loop of choosing/search/annealing.py, which says what it does and packs its input. */
#pragma once

#include "travel.h"

enum { ABSENT = -1, MOST_LOTS = 12 };

/* Rows of whole numbers, which point into the packed problem. */
typedef struct {
  const Whole *at;
  int count;
} Table;

typedef struct {
  Whole length, value;
  Whole weight; /* of its end in the lateness, in thousandths */
  bool is_required, is_observed;
  bool is_only_for_others; /* it is of no use unless other work needs it */
  Table slots;   /* earliest start, latest start */
  Table uses;    /* resource, amount */
  Table takes;   /* stock, amount */
  Table gives;   /* stock, amount */
  Table needs;   /* activity */
  Table groups;  /* group of alternatives */
  Table waits;   /* activity, the least time from its start to this one's */
  Table limits;  /* activity, the most such time, and whether this one can react to its end */
  int first_production; /* where its productions begin among all */
} Job;

typedef struct {
  int jobs, resources, stocks, groups, productions, consumptions;
  Whole origin, horizon, worth;
  const Whole *capacities;
  const Whole *levels; /* capacity, initial */
  Job *job;
  Travel travel;
} Problem;

/* A list of activities, and the schedule that it decodes to. */
typedef struct {
  int count;
  int *list;
  Whole *release; /* by activity: a start is put off until then, for a limit on a later one */
  Whole *start;   /* by activity, or ABSENT */
  Whole *produced;
  Whole violations, value;
  double lateness; /* the weighted sum of the ends, each as a share of the horizon */
  double travel;   /* the sum of the ways, likewise */
  double toll;     /* what they cost, in units of value */
} Solution;

typedef struct Decoder Decoder;
Decoder *new_decoder(Arena *arena, const Problem *problem);
/* False as soon as its value, less its toll, is seen to fall below `least`. */
bool decode(Decoder *decoder, Solution *solution, double least);

/* False if the numbers are no problem. */
bool unpack(Arena *arena, const Whole *numbers, size_t count, Problem *problem);
/* `state` has the count, the list and the releases, and is carried on. `best` has the violations,
 * the value, the lateness in millionths, the starts and the productions, and is improved. */
void anneal(Arena *arena, const Problem *problem, Whole *state, Whole *best, Whole steps,
            double hot, double cold, uint64_t seed);
