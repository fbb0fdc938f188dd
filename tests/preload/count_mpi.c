// Counts a rank's calls through MPI's profiling interface, and writes the counts to the file counts_RANK.json.

#include <mpi.h>
#include <stdio.h>

#define MOST_RANKS 8
static long collectives, sends[MOST_RANKS], probes_while_receiving, open_requests;

#define COUNT(name, parameters, ...) \
    int MPI_##name parameters { collectives++; return PMPI_##name(__VA_ARGS__); }
#define UNPACK(...) __VA_ARGS__
// A collective, and its twin that does not block.
#define BOTH(name, twin, parameters, ...) \
    COUNT(name, parameters, __VA_ARGS__) \
    COUNT(twin, (UNPACK parameters, MPI_Request *q), __VA_ARGS__, q)

#define SENT const void *a, int b, MPI_Datatype c
#define SENT_UNEVENLY const void *a, const int *b, const int *o, MPI_Datatype c
#define TAKEN void *d, int e, MPI_Datatype f
#define TAKEN_UNEVENLY void *d, const int *e, const int *p, MPI_Datatype f
#define REDUCED const void *a, void *d, int b, MPI_Datatype c, MPI_Op o

BOTH(Barrier, Ibarrier, (MPI_Comm w), w)
BOTH(Bcast, Ibcast, (TAKEN, int r, MPI_Comm w), d, e, f, r, w)
BOTH(Gather, Igather, (SENT, TAKEN, int r, MPI_Comm w), a, b, c, d, e, f, r, w)
BOTH(Gatherv, Igatherv, (SENT, TAKEN_UNEVENLY, int r, MPI_Comm w), a, b, c, d, e, p, f, r, w)
BOTH(Scatter, Iscatter, (SENT, TAKEN, int r, MPI_Comm w), a, b, c, d, e, f, r, w)
BOTH(Scatterv, Iscatterv, (SENT_UNEVENLY, TAKEN, int r, MPI_Comm w), a, b, o, c, d, e, f, r, w)
BOTH(Allgather, Iallgather, (SENT, TAKEN, MPI_Comm w), a, b, c, d, e, f, w)
BOTH(Allgatherv, Iallgatherv, (SENT, TAKEN_UNEVENLY, MPI_Comm w), a, b, c, d, e, p, f, w)
BOTH(Alltoall, Ialltoall, (SENT, TAKEN, MPI_Comm w), a, b, c, d, e, f, w)
BOTH(Alltoallv, Ialltoallv, (SENT_UNEVENLY, TAKEN_UNEVENLY, MPI_Comm w), a, b, o, c, d, e, p, f, w)
BOTH(Reduce, Ireduce, (REDUCED, int r, MPI_Comm w), a, d, b, c, o, r, w)
BOTH(Allreduce, Iallreduce, (REDUCED, MPI_Comm w), a, d, b, c, o, w)
BOTH(Scan, Iscan, (REDUCED, MPI_Comm w), a, d, b, c, o, w)
BOTH(Exscan, Iexscan, (REDUCED, MPI_Comm w), a, d, b, c, o, w)

int MPI_Send(SENT, int to, int tag, MPI_Comm w) {
    sends[to % MOST_RANKS]++;
    return PMPI_Send(a, b, c, to, tag, w);
}

int MPI_Isend(SENT, int to, int tag, MPI_Comm w, MPI_Request *q) {
    sends[to % MOST_RANKS]++;
    return PMPI_Isend(a, b, c, to, tag, w, q);
}

int MPI_Irecv(TAKEN, int from, int tag, MPI_Comm w, MPI_Request *q) {
    open_requests = 1;
    return PMPI_Irecv(d, e, f, from, tag, w, q);
}

int MPI_Wait(MPI_Request *q, MPI_Status *status) {
    open_requests = 0;
    return PMPI_Wait(q, status);
}

int MPI_Iprobe(int from, int tag, MPI_Comm w, int *found, MPI_Status *status) {
    probes_while_receiving += open_requests;
    return PMPI_Iprobe(from, tag, w, found, status);
}

int MPI_Finalize(void) {
    int rank;
    char name[32];
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
    snprintf(name, sizeof name, "counts_%d.json", rank);
    FILE *file = fopen(name, "w");
    fprintf(file, "{\"collectives\": %ld, \"probes\": %ld", collectives, probes_while_receiving);
    for (int to = 0; to < MOST_RANKS; to++) fprintf(file, ", \"to %d\": %ld", to, sends[to]);
    fputs("}\n", file);
    fclose(file);
    return PMPI_Finalize();
}
