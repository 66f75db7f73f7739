#include "kernel.h"

void shorten(Arena *arena, const Graph *graph, size_t count, const int32_t *tails,
             const int32_t *heads, double *limits) {
  double *distance = take(arena, graph->size, sizeof(double));
  size_t *reached_in = take(arena, graph->size, sizeof(size_t));
  Arcs queue = {0};
  for (size_t search = 1; search <= count; search++) {
    int source = tails[search - 1], goal = heads[search - 1];
    double *limit = &limits[search - 1];
    queue.count = 0;
    distance[source] = 0;
    reached_in[source] = search;
    push(arena, &queue, source, 0);
    while (queue.count) {
      Arc next = pop(&queue);
      if (next.weight >= *limit) break;
      if (next.point == goal) *limit = next.weight;
      if (next.weight > distance[next.point]) continue;
      for (int k = graph->starts[next.point]; k < graph->starts[next.point + 1]; k++) {
        int head = graph->heads[k];
        double through = next.weight + graph->weights[k];
        if (through >= *limit || (reached_in[head] == search && through >= distance[head])) continue;
        if (head == goal) *limit = through;
        distance[head] = through;
        reached_in[head] = search;
        push(arena, &queue, head, through);
      }
    }
  }
}
