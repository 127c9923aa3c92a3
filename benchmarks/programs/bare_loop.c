/* The least that coupling by files can cost. Usage: bare_loop SOLVER RUNS */
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    for (int run = 0; run < atoi(argv[2]); run++) {
        char folder[32], *words[] = {argv[1], NULL};
        FILE *file;
        pid_t child;
        int status;
        double sum;
        snprintf(folder, sizeof folder, "run-%d", run);
        if (mkdir(folder, 0777) || chdir(folder) || !(file = fopen("in.txt", "w"))) return 1;
        fprintf(file, "%.17g %.17g\n", run / 7.0, run / 3.0);
        if (fclose(file) || posix_spawn(&child, argv[1], NULL, NULL, words, environ)) return 1;
        if (waitpid(child, &status, 0) < 0 || status || !(file = fopen("out.txt", "r"))) return 1;
        if (fscanf(file, "sum = %lf", &sum) != 1 || fclose(file)) return 1;
        if (unlink("in.txt") || unlink("out.txt") || chdir("..") || rmdir(folder)) return 1;
    }
    return 0;
}
