/* Movers, and stocks with rates, as choosing/search/travel_packing.py packs them. */
#pragma once

#include "kernel.h"

typedef int64_t Whole;
#define NEVER ((Whole)1 << 60)
enum { NOWHERE = -1 };

/* The tables have a row for each origin, and the first place is the one that it begins at. */
typedef struct {
  int places;
  double arrival, departure;        /* when it is at the first place, and when it may leave */
  const double *place;              /* by activity, or NOWHERE */
  const double *longest, *shortest; /* infinite where there is no way */
  const double *moves;              /* how many a way takes */
} Mover;

/* What one activity or move does to a stock: at its start, at its end, and in each tick. */
typedef struct {
  double takes, gives, rate;
} Effect;

typedef struct {
  double capacity, initial, reserve;
  int bends;
  const double *bend;   /* time, and the change in the rate of the flows; the earliest first */
  const Effect *effect; /* by activity, and then by mover */
} TimedStock;

typedef struct {
  int jobs, movers, stocks;
  double toll;         /* what a tick of travel costs, as a share of a usual activity's value */
  double since, until; /* when the initial levels hold, and the earliest end of the run */
  const double *shortest; /* by activity */
  Mover *mover;
  TimedStock *stock;
} Travel;

/* An activity or a way, in a schedule. `user` is its row among the effects. */
typedef struct {
  int user, job; /* a way's job is the one that it leads to */
  double start, shortest, longest, times;
} Use;

/* False if the numbers do not fit this many activities. */
bool unpack_travel(Arena *arena, const double *numbers, size_t count, int jobs, Travel *travel);

typedef struct Levels Levels;
Levels *new_levels(Arena *arena, const Travel *travel);
/* How often a stock is short. If a later start may cure the first, `job` should wait for `wait`. */
int shortages(Levels *levels, const Use *uses, int count, int *job, double *wait);
