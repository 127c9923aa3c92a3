/* The cheapest solver there can be: it adds the two numbers in in.txt. */
#include <stdio.h>

int main(void) {
    double a, b;
    FILE *in = fopen("in.txt", "r"), *out = fopen("out.txt", "w");
    if (!in || !out || fscanf(in, "%lf %lf", &a, &b) != 2) return 1;
    fprintf(out, "sum = %.17g\n", a + b);
    return fclose(out) != 0;
}
